#!/bin/sh
# Prints weston's screen as a PPM file.
rm -f wayland-screenshot*.png
weston-screenshooter && pngtopam wayland-screenshot*.png
