gpufs(4)

# NAME

gpufs - GPUs, pools and command buffers as files

# SYNOPSIS

```
ctl status error limits metrics skipped
user/UID/status
gpuN/info status memory extensions clone
gpuN/ctx/NAME/
    ctl status error events trace frame.png reply ring socket
    buffer/NAME
    shader/NAME
    memory/N/status data
    image/NAME/ctl status data png
    pipeline/NAME/status
    accel/N/status
    queue/N/ctl status
    cmdpool/NAME/ctl status
    cmdpool/NAME/BUF/ctl status commands wait
    descpool/NAME/ctl status
    descpool/NAME/SET/ctl status
```

# DESCRIPTION

A _context_ is one user's Vulkan device and all that is in it. *mkdir* in *ctx*
makes one, which stays until *rmdir* or *rm -r*. Opening *clone* makes one that
ends at the last close; reading gives its name, and writing is as to its *ctl*.
Only its maker and root can enter a context.

A context is the shell's or a program's. A program's objects have numbers for
names, and a debug-utils name shows as *name* in their status. The tree is never
stale: when a Vulkan call has returned, a listing or a read shows its effect. In
a program's context the shell can look at everything, and can begin, end, reset
and trim; it cannot make or remove anything.

*info* and *status* files have a key and a value on each line, with sizes in
bytes. Each opening is one snapshot.

## Messages

A *ctl* file takes one message a line, and reads as the list of its messages.
The write returns when the message has taken effect. A line may come in pieces,
and the last needs no newline. Words may be quoted, and *#* starts a comment. A
backslash at the end of a line joins the next to it. A line has at most 1 MiB,
and joined lines 16 MiB. Messages and GLSL may be in UTF-8, UTF-16 or UTF-32,
with a byte-order mark, and with any system's line ends.

A refused message changes nothing. The write fails, the rest of it is not run,
and the context's *error* file has one line with the message, the cause and any
Vulkan rule, and in a script the number of the line. Errors outside a context go
to the root's *error*, of which each user has their own. An error stays until the
next one; *: >error* empties a context's.

A last line with no newline runs when the last copy of the descriptor is closed.
That close cannot wait or fail. So later requests to the context wait until the
line is done, and only *error* tells if it was refused. The context's *status*,
*limit*, *kill* and *rmdir* do not wait for it.

A _word_ has 32 bits: *7*, *-1*, *0xff*, or a float such as *1.5*.

## Signals

A request takes effect at most once, whatever signal meets its caller.

A write to a *ctl* file waits through SIGSTOP, a debugger, SIGCHLD, SIGWINCH,
SIGURG and SIGPROF. After any other signal, such as a timer's or Ctrl-Z, it has
a tenth of a second to finish, and then gives EINTR while its messages go on. If
the process writes the same bytes to the same descriptor again, that write waits
for those messages and gets their result. They do not run again.

If the writer instead writes something else, closes the descriptor or dies, the
messages that have not begun are dropped. A *run* is then stopped part way, and
the buffers keep what it has written. It goes on for up to a quarter of the time
that it has had. *error* says that it was stopped, or why it cannot be; see
*BUGS*.

A read of *wait*, *events* or *trace* gives EINTR for a stop too. Any other
request gives EINTR only for SIGINT, SIGTERM, SIGHUP or SIGQUIT, and has then
changed nothing. If the worker has begun the change, the request waits for it,
unless the signal kills the caller.

## Closing a file

A shader, and an image's *png* or *data*, is whole when the last descriptor that
can write it is closed, in any thread or process. Closing one of several copies
of a descriptor loses nothing.

A close by the process that opened the file also tries the file as it stands. If
it is good, it is used from then on. If not, that close fails, which is how *cp*
reports a bad file. Any other copy of the descriptor can still be written.

# THE ROOT

*status*
	*version*, *pid*, *gpus*, *shared*; *passthrough*, whether rings are
	mapped by FUSE passthrough; *sandbox*, the list of what is in
	force for workers; *landlock*, its version or 0; and the totals of
	*contexts*, *memory*, *reserved* and *submits*.

*limits*
	The rules that are in force. Only root can read it.

*metrics*
	The figures of GPUs, users and contexts, in Prometheus's text format.
	Names begin with *gpufs_gpu_*, *gpufs_user_* or *gpufs_context_*, and the
	labels are *gpu*, *uid*, *context* and *command*. Root sees all users and
	contexts, and others their own.

*skipped*
	A line for each driver or device that is not served, with the cause and the
	cure. It starts with *failed*, or with *unused* if nothing is wrong, as for a
	driver whose GPUs this machine lacks. Then come the driver's manifest, a PCI
	address or *gpu*_N_, and a colon. Each search for GPUs rewrites it; see
	SIGHUP in *gpufs*(1).

*user/*_uid_*/status*
	*uid*, the same totals for that user, *files*, and the limits:
	*maxmemory*, *maxcontexts*, *gpus*, *watchdog*, *maxoverhead*,
	*maxobjects*, *maxfiles*. It is there once the user has used the mount.

*gpu*_N_*/info*
	*name*; *type*, such as *discrete* or *cpu*; *engine*, *host* or *vfio*;
	*driver*; *vulkan*; *sharing*; *id*, vendor and device; *memory*;
	*maxgroups*; *sparse*, which is *yes* if programs get sparse resources,
	or *no:* and the reason; *uuid*. On the vfio engine also *pci* and *owner*.

*gpu*_N_*/memory*
	A line for each memory type: its index, its heap, its flags joined by
	commas, and how a program maps it. That is *export*, *import* or *copy*;
	*none* if it cannot be mapped; or *withheld* if no resource may use it.
	A reason follows in parentheses wherever a program gets less than, or
	other than, the driver's own type.

*gpu*_N_*/extensions*
	A line for each of the driver's device extensions: its name, and
	*offered* or *withheld:* and the reason. Those that libvkfs makes itself
	are offered to programs even if the driver lacks them.

*gpu*_N_*/status*
	The totals for that GPU.

Its *ctl* takes:

*limit user=*_name_|_uid_|*default* _key_*=*_value_...
	Sets limits, as in *gpufs-limits*(5). It is for root, or for the user
	who mounted.

*limit process memory=*_size_
	Limits the process that opened the file, and all that it starts,
	together. This can only be lowered afterwards.

# A CONTEXT

*status*
	*state*, *ok* or *lost*, and then *reason*; *uid*, *pid* and *command* of
	its maker; *account*, the uid whose limits it counts against;
	*worker*, a pid; *memory*, what its objects have; *reserved*,
	the same with the unused parts of slabs; *submits*; *maxmemory*;
	*watchdog*; *busy*, the nanoseconds for which its queues have had work.

*events*
	Lines, as things happen: *made*, *reset*, *spilled* or *destroyed* and a
	pool; *submit*, a queue, the submission's number and its buffers; *done*,
	a queue and a number; *lost* and the reason. A read blocks, and the file
	can be polled. It ends with the context's worker.

*trace*
	The same kind of stream, of the context's Vulkan commands as text. A
	reader of either that falls behind loses lines, and then gets *dropped*
	and their count. Opened with O_NOFOLLOW, as by *grep -r* and *cp -r*,
	both are empty.

*frame.png*
	The last frame that was presented. It is empty if there is none.

*reply*
	The answer, if the last Vulkan command written to *ctl* was a question.

*buffer/*_name_
	A plain file of device memory. Use *cp*, *cat*, *dd*, *truncate*, *mv*
	and *rm*. A change of size invalidates the recordings that use it, and
	gives EBUSY while one is pending. On a discrete card it lies in video
	memory.

*shader/*_name_
	A plain file of SPIR-V or GLSL, which is checked and compiled when it is
	closed. If the whole file does not compile, a new one vanishes, and
	an old one goes back to what it was. Layouts come from the shader itself.
	GLSL is a compute, vertex or fragment shader by a name with *.comp*,
	*.vert* or *.frag* in it, or else by what it uses. A local size with
	an id and no value takes the default of the constant with that id.

*pipeline/*_name_*/status*
	*kind*, which is *compute*, *graphics* or *ray_tracing*, and for each
	*stage* its *local* size, *push* bytes and bindings.
	Each compute shader has a pipeline of the same name.

*accel/*_N_*/status*
	Of an acceleration structure: its *level*, which is *top*, *bottom* or
	*generic*; the *buffer* that it lies in; its *offset* and *size*.

*memory/*_N_
	*status* has *size*, *type* and *flags*. *data* is the bytes.

*ring*, *socket*
	For libvkfs.

Its *ctl* takes:

*run* _shader_ _buffer_... *groups=*_X_[,_Y_,_Z_] [*push=*_word_,...]
	Runs a compute shader, and returns when the result is there. The buffers
	go to bindings 0, 1 and so on. A binding for an image takes an image.

*draw* _vertex_ _fragment_ _image_ [_buffer_|_image_...] [*push=*_word_,...] [_option_...]
	Draws in an image, and returns when that is done. Further names go to
	bindings, as for *run*. See *IMAGES* for the options.

*wait* _queue_ [_submission_]
	Returns when the queue has done that many submissions, or all so far.

*write* _memory_ _offset_ *hex:*_bytes_
	Writes to memory that the host can see. Two dots leave a byte as it is.

*vk*_Name_ _argument_*=*_value_...
	Runs a Vulkan command. See *THE TEXT FORM*.

*gpufs-trace* _version_
	Begins a replay, in a new context or over an earlier replay.

*limit* [*memory=*_size_] [*watchdog=*_seconds_]
	Lowers the context's limits.

*kill*
	Ends the worker, whatever it is doing. The context stays, as *lost*.

*program* [*application=*_name_] [*applicationversion=*_n_] [*engine=*_name_] [*engineversion=*_n_] [*executable=*_name_]
	Tells the driver which program it serves, so that its per-program
	workarounds apply. libvkfs sends this. A name is printable text of at most
	255 bytes. The context must have no objects yet. On the vfio engine this
	must be the first message of a context from *clone*, and the executable's
	name is not passed on.

*attach* [*strict*]
	Makes a context from *clone* a program's. libvkfs sends this.

# IMAGES

An image's *status* has *width*, *height*, *depth*, *levels*, *layers*, *samples*,
*format*, *tiling*, *usage* and, for a program's, *memory*. *png* is a picture of
its first level and layer, and *data* the same pixels in its own format, in rows
without gaps. Each opening takes a new copy, and an image that the device has
not used yet is empty. An opening waits up to two seconds for the queues to be
idle, and then fails with EBUSY. While they wait for a semaphore or an event that
the program has yet to signal, the program goes on.

*mkdir image/*_name_ makes an image for the shell. Copying a PNG to its *png* gives
it that picture and its size, and *data* can be written whole. Its *ctl* takes:

*size* _width_ _height_ [*format=*_format_]
	A new size or format makes it black. The format is one of Vulkan's, such
	as *r32_sfloat*, and at first *r8g8b8a8_unorm*.

*clear* _red_ _green_ _blue_ [_alpha_]
	Each is from 0 to 1.

The options of *draw* are:

*vertices=*_n_, *instances=*_n_
	By default, as many vertices as the buffer holds, or with no buffer 3.

*input=*_buffer_
	Vertices. Each is the vertex shader's inputs, in the order of their
	locations and without gaps.

*index=*_buffer_
	Indices of 32 bits.

*topology=*_name_
	*triangle_list*, the default; *triangle_strip*, *triangle_fan*,
	*line_list*, *line_strip* or *point_list*.

*clear=*_red_,_green_,_blue_[,_alpha_]
	Without it, the draw goes over what the image holds.

*depth*
	The nearest fragment of this draw wins.

*blend*
	Fragments are mixed in by their alpha.

# THE TEXT FORM

A context's *ctl* takes Vulkan commands, and a command buffer's takes those for
that buffer. *commands* and *trace* print the same form:

```
vkCmdFillBuffer dstBuffer=buffer/x dstOffset=0 size=4096 data=7
vkCreateBuffer pCreateInfo={size=64M usage=storage_buffer} pBuffer=big
```

Arguments and members have their Vulkan names. Structs are in braces, arrays in
brackets, and objects are paths. What is left out is zero, but a count is the
length of its array. Brackets lie at most 32 deep.

These commands get no barriers, and few checks. One that breaks Vulkan's rules
may lose the context. The file _docs/text.md_ in the source has the whole form.

# COMMAND POOLS

*mkdir cmdpool/*_name_ makes a pool. Its *status* has *buffers*, a count for each
state, *resets*, *memory*, *family* and *flags*. Its *ctl* takes:

*alloc* _name_... [*level=secondary*]
	Makes buffers in the initial state, all or none. *mkdir* makes one too.

*free* _name_...
	So does *rmdir*.

*reset* [*release*]
	Makes every buffer initial. Their memory stays with the pool, unless it
	is released. A primary of another pool that holds one of these
	secondaries becomes invalid. It gives EBUSY if any is pending.

*trim*
	Gives back the memory that no buffer uses.

A buffer's *status* has *state*: *initial*, *recording*, *executable*, *pending*
or *invalid*, and then *reason*. It also has *level*, *commands* and *usage*.
*commands* lists the recording. A read of *wait* blocks while the buffer is
pending, and gives no bytes.

The messages of its *ctl* are checked before the driver sees them, and each
command is followed by the barrier that it needs:

*begin* [*once*] [*simultaneous*], *end*, *reset*
	As in Vulkan.

*pipeline* _shader_
	Binds a compute shader.

*bind* _pool_/_set_...
	Binds sets 0, 1 and so on.

*push* _word_...
	Sets the push constants.

*dispatch* _X_ [_Y_ _Z_]
	Every descriptor that the shader uses must have been written.

*draw* _vertex_ _fragment_ _image_ [_option_...]
	A whole render pass, with the sets and words that were bound and pushed.

*fill* _buffer_ _word_
	Fills all of a buffer.

*copy* _from_ _to_
	Copies all of one buffer to the start of another.

*execute* _pool_/_buf_...
	Runs secondaries.

*vk*_Name_ _argument_*=*_value_...
	Records a Vulkan command, with no barrier. See *THE TEXT FORM*.

# DESCRIPTOR POOLS

*mkdir descpool/*_name_ makes a pool with no room. Its *status* has *sets*,
*maxsets*, a line of _type_, used and capacity for each type, *spilled* and
*resets*. Its *ctl* takes:

*size* *sets=*_n_ _type_*=*_n_...
	A type is *storage_buffer*, *uniform_buffer* and so on. The pool must
	have no sets.

*alloc* _name_... *shader=*_shader_ [*set=*_n_]
	Makes sets with the layout of that set of the shader, all or none. It
	gives ENOSPC if the pool has no room. For a draw, _shader_ may be
	_vertex_,_fragment_.

*free* _name_..., *reset*
	Free some sets, or all.

A program's pool refuses only past *maxsets*. When it is short of descriptors
or fragmented, the worker goes on in a further pool of the driver's, and
*spilled* counts those.

A set's *status* has a line for each binding: *binding*, its number, its type,
and its targets, each a path, *undefined* or *destroyed*. Its *ctl* takes:

*write* _binding_ _buffer_|_image_...
	Several go to the elements of an array. An image is sampled with a linear
	filter, and clamped at its edges.

# QUEUES

A queue's *status* has *family*, *submits* and *pending*. Its *ctl* takes:

*submit* _pool_/_buf_...
	Returns at once. Read the last buffer's *wait*.

# OTHER MACHINES

The files work over *sshfs*(1), as the user who logs in there:

```
sshfs -o direct_io,dir_cache=no,entry_timeout=0,attr_timeout=0 \\
	-o sshfs_sync,no_readahead HOST:/run/gpufs gpu
```

These options turn off caches, and make a write wait for its result. SFTP loses
the error's number, so a refused message gives EIO; *error* has the cause. A
close never fails, so look at *error* after copying a shader.

The server takes one request at a time. While *wait*, *run* or *events* blocks,
so does all of that sshfs mount: use a second one to look on, or to send *kill*.

*libvkfs*(7) needs a local mount.

# EXAMPLES

Double the words of _in.bin_:

```
cd $GPUFS/gpu0/ctx && mkdir job && cd job
cat > shader/double <<END
#version 450
layout(binding = 0) buffer Data { uint words[]; };
void main() { words[gl_WorkGroupID.x] *= 2; }
END
cp ~/in.bin buffer/x
echo run double x groups=1024 > ctl
cat buffer/x > ~/out.bin
```

The same again, step by step:

```
mkdir cmdpool/p descpool/d
echo size sets=4 storage_buffer=8 > descpool/d/ctl
echo alloc s shader=double > descpool/d/ctl
echo write 0 x > descpool/d/s/ctl
echo alloc a b > cmdpool/p/ctl
printf '%s\\n' begin 'pipeline double' 'bind d/s' 'dispatch 1024' end \\
	> cmdpool/p/a/ctl
echo submit p/a > queue/0/ctl
cat cmdpool/p/a/wait
echo reset > cmdpool/p/ctl
```

# DIAGNOSTICS

*EINVAL*, *ERANGE*
	A wrong message, value or state.

*ENOENT*, *EEXIST*
	A name that is not there, or is already.

*EBUSY*
	A pending command buffer stands in the way, or a queue is still at work.

*ENOSPC*
	A descriptor pool is full.

*EDQUOT*, *EMFILE*
	A limit is reached.

*EFBIG*, *EMFILE*, *EAGAIN*, *ENOMEM*
	The daemon or a worker has met a resource limit; see *gpufs*(1).

*EPERM*
	It is not for this user, or not in a program's context.

*EINTR*
	See *Signals*.

*EIO*
	The context is lost. *status* says why.

*ETIMEDOUT*
	On a shared mount, the worker did not answer while other users waited.
	Or the user database did not answer; see *gpufs-limits*(5).

# BUGS

A shell does not report a close that fails. After *echo* or *cat* into a shader,
look at *error*. *cp* does report it, unless the file is empty.

No close reports that a last line with no newline was refused, and Ctrl-C does
not stop such a line. End each message with a newline.

Only *kill* ends a *draw*, a workgroup that never returns, or a *run* that has
at most 1024 groups or whose shader reads *gl_NumWorkGroups*. That is also so
for any *run* on a device without VK_EXT_conditional_rendering. Stopping a run
has not been tried on a real GPU.

FUSE cannot restart a call, so SA_RESTART has no effect. A daemon in a PID
namespace that hides the caller takes every signal and stop for a SIGINT.

Removing a fixed file, such as *status*, succeeds and does nothing, so that
*rm -r* works.

# SEE ALSO

*gpufs*(1), *gpurun*(1), *gputop*(1), *gpufs-limits*(5), *libvkfs*(7)
