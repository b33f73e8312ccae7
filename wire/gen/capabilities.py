"""Writes the check of a SPIR-V capability against the core features of a device."""

import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Optional

from model import Model
from source import Source

CORE = {
    "VkPhysicalDeviceFeatures": "features.features",
    "VkPhysicalDeviceVulkan11Features": "features11",
    "VkPhysicalDeviceVulkan12Features": "features12",
    "VkPhysicalDeviceVulkan13Features": "features13",
    "VkPhysicalDeviceVulkan11Properties": "properties11",
    "VkPhysicalDeviceVulkan12Properties": "properties12",
}


def condition(model: Model, enable: ET.Element) -> Optional[str]:
    version = enable.get("version", "").replace("VK_API_", "VK_")
    if version in model.versions and version <= "VK_VERSION_1_3":
        return f"core->version >= {version.replace('VK_', 'VK_API_')}"
    owner = CORE.get(enable.get("struct") or enable.get("property") or "")
    if not owner:
        return None
    if "feature" in enable.attrib:
        return f"core->{owner}.{enable.get('feature')}"
    return f"(core->{owner}.{enable.get('member')} & {enable.get('value')})"


def write(model: Model, folder: Path) -> None:
    out = Source()
    with out.block("bool wire_core_allows(const struct wire_core *core, uint32_t capability, "
                   "const char **name)"):
        out.add("*name = NULL;")
        # Not a switch, since some capabilities have two names.
        for node in model.registry.roots[0].findall("spirvcapabilities/spirvcapability"):
            terms = [term for enable in node if (term := condition(model, enable))]
            if terms:
                with out.block(f"if (capability == SpvCapability{node.get('name')})"):
                    out.add(f'*name = "{node.get("name")}";',
                            f"if ({' || '.join(terms)}) return true;")
        out.add("return false;")
    out.save(folder / "capabilities.gen.c", ["wire/core.h", "spirv/unified1/spirv.h"])
