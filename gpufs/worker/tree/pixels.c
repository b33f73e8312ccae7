/* An image's files `png` and `data`. Any image can be read, and the shell's can be written. */
#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/shell/image.h"
#include "gpufs/worker/shell/shell.h"

#define DRAFT_BYTES_MAX ((uint64_t)256 << 20)

static size_t data_size(const struct image *image)
{
	return picture_bytes(&(struct picture){ .width = image->info.extent.width,
						.height = image->info.extent.height,
						.format = image->info.format });
}

static bool read_image(struct image *image, bool plain, struct picture *picture,
		       struct fault *fault)
{
	if (shell_image_of(image) && !shell_image_of(image)->view)
		return refuse(fault, ENODATA, "it has no size yet");
	return image_read(image, plain, picture, fault);
}

static bool snapshot_png(FILE *out, struct object *object, struct fault *fault)
{
	struct picture picture;

	if (!read_image((struct image *)object, true, &picture, fault) ||
	    !picture_write_png(&picture, out, fault))
		return false;
	label_of(object)->snapshot_size = ftell(out);
	return true;
}

static bool snapshot_data(FILE *out, struct object *object, struct fault *fault)
{
	struct picture picture;

	if (data_size((struct image *)object) > PROTOCOL_DATA_MAX)
		return refuse(fault, EFBIG, "its data has more than %zu MiB; read its png",
			      PROTOCOL_DATA_MAX >> 20);
	if (!read_image((struct image *)object, false, &picture, fault))
		return false;
	size_t size = picture_bytes(&picture), written = fwrite(picture.pixels, 1, size, out);

	free(picture.pixels);
	return written == size ||
	       refuse(fault, ENOMEM, "the worker has no memory for its %zu bytes", size);
}

/* Readers get a snapshot, so these give only sizes. That of a PNG is known once it is opened. */
static bool size_png(struct object *object, const uint8_t **bytes, uint64_t *size,
		     struct fault *fault)
{
	*size = bytes ? 0 : label_of(object)->snapshot_size;
	return true;
}

static bool size_data(struct object *object, const uint8_t **bytes, uint64_t *size,
		      struct fault *fault)
{
	*size = bytes ? 0 : data_size((struct image *)object);
	return true;
}

static bool resize(struct object *object, uint64_t size, struct fault *fault)
{
	struct shell_image *shell_image = shell_image_of((struct image *)object);

	if (!shell_image)
		return refuse(fault, EACCES, "only an image that mkdir made can be written");
	struct text old = shell_image->draft.text;
	uint8_t *bytes = size <= DRAFT_BYTES_MAX ? realloc(old.bytes, size + 1) : NULL;

	if (!bytes)
		return refuse(fault, size <= DRAFT_BYTES_MAX ? ENOMEM : EFBIG,
			      "there is no room for %lu bytes", size);
	if (size > old.size)
		memset(bytes + old.size, 0, size - old.size);
	shell_image->draft =
		(struct draft){ .text = { .bytes = bytes, .size = size }, .active = true };
	return true;
}

static bool write_bytes(struct object *object, uint64_t offset, const void *bytes, size_t size,
			struct fault *fault)
{
	struct shell_image *shell_image = shell_image_of((struct image *)object);

	if (!resize(object, MAX(offset + size, shell_image ? shell_image->draft.text.size : 0),
		    fault))
		return false;
	memcpy(shell_image->draft.text.bytes + offset, bytes, size);
	return true;
}

static bool store_png(struct image *image, struct text file, struct fault *fault)
{
	VkFormat format = image->info.format;
	struct picture picture;

	if (!picture_read_png(&picture, file.bytes, file.size, fault))
		return false;
	picture.format = format_twin(format);
	image = shell_image_size(image, format, (VkExtent2D){ picture.width, picture.height },
				 fault);
	bool done = image && image_write(image, &picture, fault);

	free(picture.pixels);
	return done;
}

static bool store_data(struct image *image, struct text file, struct fault *fault)
{
	const VkImageCreateInfo *info = &image->info;

	if (!file.size || file.size != data_size(image))
		return refuse(fault, EINVAL, "%zu bytes were written, and %u by %u pixels take %zu",
			      file.size, info->extent.width, info->extent.height, data_size(image));
	return image_write(image,
			   &(struct picture){ .width = info->extent.width,
					      .height = info->extent.height,
					      .format = info->format,
					      .pixels = file.bytes },
			   fault);
}

static struct draft *draft_of(const struct label *label)
{
	return &shell_image_of((struct image *)label->object)->draft;
}

/* A picture of another size makes a new image, which takes over the label and the draft. */
static bool commit(struct object *object, bool last,
		   bool (*store)(struct image *, struct text, struct fault *), struct fault *fault)
{
	const struct label *label = object->label;
	struct path path = path_of(object);

	if (!shell_image_of((struct image *)object) || !object_is_listed(object))
		return true;
	struct draft *draft = draft_of(label);

	if (!draft->active || (!last && !draft->text.size))
		return true;
	if (!draft->tried) {
		bool good = store((struct image *)object, draft->text, fault);

		draft = draft_of(label);
		draft->tried = true;
		draft->refusal = good ? (struct fault){ 0 } : *fault;
	}
	*fault = draft->refusal;
	if (last) {
		free(draft->text.bytes);
		*draft = (struct draft){ 0 };
	}
	if (fault->code)
		fault_prefix(fault, "%s", path.text);
	return !fault->code;
}

static bool commit_png(struct object *object, bool last, struct fault *fault)
{
	return commit(object, last, store_png, fault);
}

static bool commit_data(struct object *object, bool last, struct fault *fault)
{
	return commit(object, last, store_data, fault);
}

const struct file_ops image_png_file_ops = { .bytes = size_png,
					     .write = write_bytes,
					     .resize = resize,
					     .commit = commit_png,
					     .snapshot = snapshot_png };
const struct file_ops image_data_file_ops = { .bytes = size_data,
					      .write = write_bytes,
					      .resize = resize,
					      .commit = commit_data,
					      .snapshot = snapshot_data };
