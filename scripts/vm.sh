# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev vm: runs a command in a QEMU guest that has a GPU for the vfio engine.
source "$(dirname "$0")/common.sh"

usage() {
	cat <<-EOF
		usage: ./dev vm [OPTION...] [COMMAND...]
		Runs COMMAND, or a shell, as root in a guest that sees this machine's files. What it
		writes stays in the guest. \$GPUFS is mounted on the vfio engine, at 0000:00:04.0.
		  --no-mount      do not start gpufs
		  --no-bind       nor bind the GPU to vfio-pci
		  --no-iommu      no IOMMU; implies --no-bind
		  --no-intremap   an IOMMU that cannot remap interrupts; implies --no-mount
		  --shared-group  put 0000:00:04.1, bound to another driver, in the GPU's IOMMU group;
		                  implies --no-mount
		  --device SPEC   one more QEMU device, such as bochs-display,addr=5
		  --cpus N        processors (1)
		  --memory SIZE   memory (2G)
		  --timeout SECS  stop the guest after this long
		  --tcg           do not use KVM; so does GPUFS_VM_TCG=1
		  --log FILE      keep the messages of QEMU and of the guest's kernel
		  --setup         only make the guest
		  --here          no guest: run COMMAND on this machine, with Debian 13's /usr laid over
		                  its own, and so with Mesa 25 and Venus
		In the guest, "peer COMMAND..." runs on the kernel's driver and Mesa's Venus instead.
	EOF
}

mount=true bind=true iommu=intremap=on function='' cpus=1 memory=2G limit=0 log='' boot=true
tcg=${GPUFS_VM_TCG-} here=false
devices=()
while [[ ${1-} == -* ]]; do
	case $1 in
	--device | --cpus | --memory | --timeout | --log) (($# > 1)) || die "$1 needs a value" ;;&
	--no-mount) mount=false ;;
	--no-bind) mount=false bind=false ;;
	--no-iommu) mount=false bind=false iommu= ;;
	--no-intremap) mount=false iommu=intremap=off ;;
	--shared-group)
		mount=false function=,multifunction=on
		devices+=(-device 'virtio-rng-pci,addr=4.1,iommu_platform=on,disable-legacy=on')
		;;
	--device) devices+=(-device "$2") && shift ;;
	--cpus) cpus=$2 && shift ;;
	--memory) memory=$2 && shift ;;
	--timeout) limit=$2 && shift ;;
	--log) log=$2 && shift ;;
	--tcg) tcg=1 ;;
	--setup) boot=false ;;
	--here) here=true ;;
	-h | --help) usage && exit ;;
	--) shift && break ;;
	*) usage >&2 && exit 2 ;;
	esac
	shift
done

[[ $cpus =~ ^[1-9][0-9]*$ ]] || die "--cpus needs a number"

cache=${XDG_CACHE_HOME:-$HOME/.cache}/gpufs
root=$cache/vm
# Emulated, hardening only costs, and string instructions (erms, fsrm) move a byte at a time.
kernel_options='console=ttyS0 quiet panic=-1 intel_iommu=on mitigations=off init_on_alloc=0'
# On a busy machine, the kernel's trial of its timer fails, and it panics.
kernel_options+=' no_timer_check'
# With room for only one processor, QEMU runs locked instructions as plain ones. The kernel's
# barriers then order nothing against QEMU's own threads.
machine=(
	-M 'q35,kernel-irqchip=split' -cpu 'max,-erms,-fsrm,-la57' -smp "$cpus,maxcpus=$((cpus + 1))"
	-m "$memory" -nodefaults -nic none -no-reboot -monitor none
	-kernel /vmlinuz -append "$kernel_options"
)

# Makes the root again when its recipe has changed.
set_up() {
	local recipe
	recipe=$(cat "$top"/scripts/vm/{setup.sh,packages,modules} | sha256sum)
	mkdir -p "$cache"
	exec {lock}>"$cache/vm.lock"
	flock "$lock"
	if [[ ! -d $root || $(cat "$cache/vm.recipe" 2>/dev/null) != "$recipe" ]]; then
		need vm
		echo "dev: making the guest in $root; this takes a few minutes, once" >&2
		rm -f "$cache/vm.recipe"
		quietly "$cache/vm.log" as_root unshare --mount bash "$top/scripts/vm/setup.sh" "$root"
		echo "$recipe" >"$cache/vm.recipe"
	fi
	exec {lock}>&-
}

# Some nested hypervisors have a /dev/kvm that cannot run a stock kernel. So this boots one, as far
# as its panic for want of a root, and keeps the answer until this machine restarts.
kvm_works() {
	local boot_id verdict=no
	[[ -z $tcg && -c /dev/kvm ]] || return
	boot_id=$(</proc/sys/kernel/random/boot_id)
	if ! grep -qs "^$boot_id " "$cache/kvm"; then
		run_qemu 10 "${machine[@]}" -accel kvm -display none -serial stdio </dev/null 2>&1 |
			grep -c 'Unable to mount root' >/dev/null && verdict=yes
		echo "$boot_id $verdict" >"$cache/kvm"
	fi
	grep -q ' yes$' "$cache/kvm"
}

# run_qemu SECONDS ARGUMENT...
run_qemu() {
	as_root timeout --foreground "$1" unshare --mount \
		bash "$top/scripts/vm/boot.sh" "$root" "$job" "${@:2}"
}

# What scripts/vm/init and scripts/vm/session.sh read in the guest.
write_job() {
	local folder=$top
	[[ $PWD != "$top"/* ]] || folder=$PWD
	mkdir -p "$job/initrd/job"
	cp "$top/scripts/vm/init" "$job/initrd/init"
	printf '%s' "$top" >"$job/initrd/job/top"
	{
		printf '%s=%q\n' folder "$folder" root "$root" bind "$bind" mount "$mount"
		printf 'export %s=%q\n' HOME "$HOME" TERM "${TERM:-dumb}" PATH "$PATH"
		echo "command=(${*@Q})"
	} >"$job/initrd/job/settings"
}

qemu_arguments() {
	local gpu=virtio-gpu-gl-pci,addr=4$function,venus=on,blob=on,hostmem=2G port
	local accelerator=tcg
	# With event indices, a notification that is lost is the last. See scripts/vm/session.sh.
	local each_request=event_idx=off,ioeventfd=off
	! kvm_works || accelerator=kvm
	arguments=("${machine[@]}" -accel "$accelerator" -display 'sdl,gl=on')
	[[ -z $iommu ]] || arguments+=(-device "intel-iommu,$iommu")
	arguments+=(
		-device "$gpu,iommu_platform=on,disable-legacy=on" "${devices[@]}"
		-fsdev 'local,id=host,path=/host,security_model=none,readonly=on,multidevs=remap'
		-device "virtio-9p-pci,addr=0x10,fsdev=host,mount_tag=host,$each_request"
		-device "virtio-serial-pci,addr=0x11,$each_request"
		-initrd /job/initrd.cpio
	)
	for port in 1:stdout 2:stderr 3:status; do
		arguments+=(-chardev "file,id=${port#*:},path=/job/${port#*:}"
			-device "virtserialport,nr=${port%:*},chardev=${port#*:}")
	done
	if (($#)); then
		arguments+=(-serial file:/job/console)
	else
		arguments+=(-chardev 'stdio,id=console,signal=off' -serial chardev:console)
	fi
}

[[ $(uname -m) == x86_64 ]] || die "the guest runs this machine's programs, and is x86-64"
set_up
$boot || exit 0
build release
if $here; then
	# shellcheck disable=SC2016
	as_root unshare --mount bash -ec 'mount -t overlay -o "lowerdir=$0/usr:/usr" overlay /usr
		exec "$@"' "$root" "${@:-bash}"
	exit
fi
job=$(mktemp -d)
trap 'as_root rm -rf "$job"' EXIT
write_job "$@"
qemu_arguments "$@"
touch "$job/status" "$job/console"
mkfifo "$job/stdout" "$job/stderr"
cat "$job/stdout" &
cat "$job/stderr" >&2 &
(($# == 0)) || exec </dev/null

# Holding the pipes open here ends both readers even if QEMU never starts.
ended=0
run_qemu "$limit" "${arguments[@]}" 2>"$job/qemu" 8>"$job/stdout" 9>"$job/stderr" || ended=$?
wait
[[ -z $log ]] || cat "$job/qemu" "$job/console" >"$log"
if [[ ! -s $job/status ]]; then
	tail -n 20 "$job/console" "$job/qemu" >&2
	((ended != 124)) || die "the guest was stopped after $limit seconds"
	die "the guest ended before its command did"
fi
exit "$(<"$job/status")"
