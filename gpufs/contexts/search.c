/* Looks for GPUs on the installed drivers and on VFIO, and says why any is passed over. */
#include "gpufs/contexts/search.h"

#include <stdlib.h>

#include "gpufs/contexts/manifests.h"
#include "gpufs/contexts/nvidia.h"
#include "gpufs/process/options.h"
#include "gpufs/vfio/server.h"

static const struct vendor {
	uint16_t id;
	const char *driver;
} vendors[] = {
	{ .id = 0x1002, .driver = "mesa-vulkan-drivers" },
	{ .id = 0x8086, .driver = "mesa-vulkan-drivers" },
	{ .id = 0x10de, .driver = "NVIDIA's Vulkan driver, or for nouveau a newer Mesa" },
};

static bool has_pci_vendor(uint16_t vendor)
{
	struct pci_gpu all[PCI_GPUS_MAX];

	for (size_t i = pci_list_gpus(all); i--;)
		if (all[i].vendor == vendor)
			return true;
	return false;
}

static bool start_probe(struct probe *probe, const char *manifest, struct search *search)
{
	struct fault fault;

	*probe = (struct probe){ .model = { .source = manifest, .sharing = options.sharing } };
	/* If only some are missing, the driver may still serve the other GPUs. */
	if (manifest_mentions(manifest, "nvidia") && !nvidia_make_devices(&fault))
		search_skip(search, has_pci_vendor(0x10de) ? SKIPPED_FAILED : SKIPPED_UNUSED,
			    "%s: %s", manifest, fault.text);
	return probe_start(probe, search);
}

/* The probes run at the same time. Every driver that is named must work. */
static void search_drivers(struct search *search, struct fault *none_installed)
{
	struct manifests manifests = { 0 };
	struct probe probes[MANIFESTS_MAX];
	bool started[MANIFESTS_MAX];
	struct fault fault;

	if (!manifests_find(&manifests, &fault)) {
		if (manifests.were_chosen || options_want("host"))
			search_skip(search, SKIPPED_FAILED, "%s", fault.text);
		else
			*none_installed = fault;
		search->lacks_wanted |= options_want("host");
		manifests_free(&manifests);
	}
	search->drivers_were_chosen = manifests.were_chosen;
	for (unsigned i = 0; i < manifests.count; i++)
		started[i] = start_probe(&probes[i], manifests.paths[i], search);
	for (unsigned i = 0; i < manifests.count; i++)
		if (!started[i] || !probe_finish(&probes[i], search))
			search->lacks_wanted |= options.icds.count > 0;
	manifests_free(&manifests);
}

static bool is_among(const char *source, const struct gpu *list, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		if (strcmp(list[i].source, source) == 0)
			return true;
	return false;
}

static bool is_driven(const struct search *search, const struct pci_gpu *pci)
{
	return is_among(pci->address, gpus, gpu_count) ||
	       is_among(pci->address, search->found, search->count);
}

static bool drive(struct search *search, const struct pci_gpu *pci)
{
	struct probe probe = { .model = { .source = pci->address, .sharing = options.sharing } };
	struct fault fault;

	if (is_driven(search, pci))
		return true;
	probe.model.vfio = vfio_server_open(pci, &fault);
	if (!probe.model.vfio) {
		search_skip(search, SKIPPED_FAILED, "%s", fault.text);
		return false;
	}
	if (probe_start(&probe, search) && probe_finish(&probe, search))
		return true;
	vfio_server_close(probe.model.vfio);
	return false;
}

/* If `wanted`, every GPU that is named must work, or with none named every one that is ready. */
static void search_vfio(struct search *search, bool wanted)
{
	struct pci_gpu found[PCI_GPUS_MAX];
	struct fault fault;

	for (unsigned i = 0; i < MAX(options.pcis.count, 1); i++) {
		size_t count = vfio_find(options.pcis.values[i], found, &fault);

		if (!count && wanted) {
			search_skip(search, SKIPPED_FAILED, "%s", fault.text);
			search->lacks_wanted = true;
		}
		for (size_t j = 0; j < count; j++)
			if (!drive(search, &found[j]))
				search->lacks_wanted |= wanted;
	}
}

static unsigned count_found(const struct search *search, const char *line)
{
	unsigned count = 0;

	for (unsigned i = 0; i < search->count; i++)
		count += !!strstr(search->found[i].info, line);
	return count;
}

/* Cards of one model cannot be told apart by their info, so the later ones count as left over. */
static bool is_left_over(const struct search *search, const struct pci_gpu *all, size_t index)
{
	const struct pci_gpu *pci = &all[index];
	unsigned earlier = 0;
	char line[32];

	for (size_t i = 0; i < index; i++)
		earlier += all[i].vendor == pci->vendor && all[i].device == pci->device &&
			   strcmp(all[i].driver, pci->driver) == 0;
	snprintf(line, sizeof(line), "\nid %04x:%04x\n", pci->vendor, pci->device);
	return !*pci->driver || strcmp(pci->driver, VFIO_DRIVER) == 0 ||
	       count_found(search, line) <= earlier;
}

/*
 * A driver does not tell of a card that it cannot use. That is a failure if programs are left with
 * the CPU. Otherwise the card may be too old for Vulkan, or belong to another container.
 */
static void skip_card(struct search *search, const struct pci_gpu *pci, const struct vendor *vendor)
{
	bool only_cpu = count_found(search, "\ntype cpu\n") == search->count;
	const char *kind = only_cpu ? SKIPPED_FAILED : SKIPPED_UNUSED;

	if (strcmp(pci->driver, VFIO_DRIVER) == 0)
		search_skip(search, SKIPPED_UNUSED,
			    "%s (%s): it is bound to %s; gpubind -u %s gives it back", pci->address,
			    pci->name, VFIO_DRIVER, pci->address);
	else if (!*pci->driver)
		search_skip(search, kind,
			    "%s (%s): it has no kernel driver; install that and its firmware",
			    pci->address, pci->name);
	else
		search_skip(
			search, kind,
			"%s (%s): the kernel's %s has it, but no Vulkan driver does; install %s",
			pci->address, pci->name, pci->driver, vendor->driver);
}

static void search_cards(struct search *search)
{
	struct pci_gpu all[PCI_GPUS_MAX];
	size_t count = pci_list_gpus(all);

	for (size_t i = 0; i < count; i++)
		for (const struct vendor *vendor = vendors; vendor < vendors + COUNT_OF(vendors);
		     vendor++)
			if (all[i].vendor == vendor->id && is_left_over(search, all, i))
				skip_card(search, &all[i], vendor);
}

void search_run(struct search *search)
{
	bool vfio = options_want("vfio"), host = options_want("host");
	struct fault none_installed = { 0 };

	if (vfio)
		search_vfio(search, true);
	if (host || !vfio)
		search_drivers(search, &none_installed);
	if (!host && !vfio)
		search_vfio(search, false);
	if ((host || !vfio) && !search->drivers_were_chosen)
		search_cards(search);
	/* The vfio engine needs no driver. */
	if (none_installed.code && !search->count && !gpu_count && !search->has_failure)
		search_skip(search, SKIPPED_FAILED, "%s", none_installed.text);
}
