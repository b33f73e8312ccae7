/* Reads and writes PNG, with libspng. */
#include <spng.h>

#include "gpufs/worker/image/picture.h"
#include "gpufs/worker/objects/account.h"

/* Somebody is waiting for it, and is likely to look at it once. */
#define COMPRESSION_LEVEL 2

/* The highest byte of each, as a grey. */
static void pack_depth(struct picture *picture, size_t count)
{
	unsigned size = format_bytes(picture->format);
	bool is_float = strstr(format_name(picture->format), "FLOAT");

	for (size_t i = 0; i < count; i++) {
		const uint8_t *texel = picture->pixels + i * size;
		float depth = 0;

		if (is_float)
			memcpy(&depth, texel, sizeof(depth));
		picture->pixels[i] = !is_float	 ? texel[MIN(size, 3) - 1]
				     : depth > 0 ? (uint8_t)(MIN(depth * 256, 255))
						 : 0;
	}
}

/* In place, since no texel grows. Returns how many bytes each has now. */
static unsigned pack(struct picture *picture)
{
	VkFormat format = picture->format;
	size_t count = (size_t)picture->width * picture->height;
	bool reversed = format == VK_FORMAT_B8G8R8A8_UNORM || format == VK_FORMAT_B8G8R8A8_SRGB;
	unsigned channels = picture->grey ? 1 : picture->opaque ? 3 : 4;
	uint8_t *pixels = picture->pixels;

	if (format_aspects(format) != VK_IMAGE_ASPECT_COLOR_BIT) {
		pack_depth(picture, count);
		return 1;
	}
	for (size_t i = 0; i < count; i++) {
		const uint8_t *from = pixels + i * 4;
		uint8_t texel[4] = { from[reversed ? 2 : 0], from[1], from[reversed ? 0 : 2],
				     from[3] };

		memcpy(pixels + i * channels, texel, channels);
	}
	return channels;
}

static int write_to(spng_ctx *png, void *out, void *bytes, size_t size)
{
	return fwrite(bytes, 1, size, out) == size ? 0 : SPNG_IO_ERROR;
}

static int encode(struct picture *picture, FILE *out)
{
	unsigned channels = pack(picture);
	struct spng_ihdr header = { .width = picture->width,
				    .height = picture->height,
				    .bit_depth = 8,
				    .color_type = channels == 1 ? SPNG_COLOR_TYPE_GRAYSCALE
						  : channels == 3
							  ? SPNG_COLOR_TYPE_TRUECOLOR
							  : SPNG_COLOR_TYPE_TRUECOLOR_ALPHA };
	spng_ctx *png = spng_ctx_new(SPNG_CTX_ENCODER);

	if (!png)
		return SPNG_EMEM;
	int error = spng_set_png_stream(png, write_to, out)
			    ?: spng_set_option(png, SPNG_IMG_COMPRESSION_LEVEL, COMPRESSION_LEVEL)
			    ?: spng_set_ihdr(png, &header);

	if (!error)
		error = spng_encode_image(png, picture->pixels,
					  (size_t)header.width * header.height * channels,
					  SPNG_FMT_PNG, SPNG_ENCODE_FINALIZE);
	spng_ctx_free(png);
	return error;
}

bool picture_copy_pixels(struct picture *picture, const void *pixels, struct fault *fault)
{
	size_t size = picture_bytes(picture);

	if (!(picture->pixels = malloc(size)))
		return refuse(fault, ENOMEM, "the worker has no memory for its %zu bytes", size);
	memcpy(picture->pixels, pixels, size);
	return true;
}

bool picture_write_png(struct picture *picture, FILE *out, struct fault *fault)
{
	pthread_mutex_unlock(&worker.lock);
	int error = encode(picture, out);

	free(picture->pixels);
	pthread_mutex_lock(&worker.lock);
	/* The stream is in memory. */
	if (error == SPNG_EMEM || error == SPNG_IO_ERROR)
		return refuse(fault, ENOMEM, "the worker has no memory for the PNG");
	return !error ||
	       refuse(fault, EIO, "it cannot be written as PNG: %s", spng_strerror(error));
}

static bool check_size(const struct picture *picture, struct fault *fault)
{
	uint32_t most = worker.properties.limits.maxImageDimension2D;

	if (picture->width > most || picture->height > most)
		return refuse(fault, EFBIG,
			      "it is %u by %u, and this device's images at most %u by %u",
			      picture->width, picture->height, most, most);
	/* A small file may hold a huge picture. */
	return account_allow(picture_bytes(picture), fault);
}

bool picture_read_png(struct picture *picture, const void *bytes, size_t size, struct fault *fault)
{
	spng_ctx *png = must_have(spng_ctx_new(0));
	struct spng_ihdr header = { 0 };
	int error = spng_set_png_buffer(png, bytes, size) ?: spng_get_ihdr(png, &header);

	*picture = (struct picture){ .width = header.width,
				     .height = header.height,
				     .format = VK_FORMAT_R8G8B8A8_UNORM };
	bool fits = !error && check_size(picture, fault);

	if (fits && !(picture->pixels = malloc(picture_bytes(picture))))
		error = SPNG_EMEM;
	else if (fits)
		error = spng_decode_image(png, picture->pixels, picture_bytes(picture),
					  SPNG_FMT_RGBA8, SPNG_DECODE_TRNS);
	spng_ctx_free(png);
	if (!error)
		return fits;
	free(picture->pixels);
	return refuse(fault, error == SPNG_EMEM ? ENOMEM : EINVAL,
		      "it is no PNG that can be read: %s", spng_strerror(error));
}
