#!/bin/sh
# format.sh SCDOC: makes a manual page, without the empty paragraphs that scdoc leaves in it.
set -eu
page=$("$1")
printf '%s\n' "$page" | awk '
	/^\.PP?$/ { wanted = !opening; next }
	/^\.(TH|S[HS]) / { wanted = 0; opening = 1; print; next }
	/^\.RE$/ { print; next }
	{
		if (wanted)
			print ".PP"
		wanted = opening = 0
		print
	}'
