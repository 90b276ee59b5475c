"""Spectra in XML: IES TM-27-14, and CxF3 (ISO 17972-1)."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from gpucat.colorimetry.spectra import Spectra


def is_xml(content: str) -> bool:
    return bool(re.match(r"[\s\ufeff]*<[?!\w]", content))


def _named(root: Element, pattern: str) -> Iterator[Element]:
    return (element for element in root.iter() if re.fullmatch(pattern, element.tag.rpartition("}")[2]))


def _numbers(text: str | None, what: str) -> list[float]:
    try:
        return [float(word) for word in (text or "?").split()]
    except ValueError:
        raise ValueError(f"{what} is missing, or is not a number") from None


def _tm27(root: Element) -> Spectra:
    samples = sorted(
        (*_numbers(element.get("wavelength"), "a TM-27 wavelength"), *_numbers(element.text, "a TM-27 value"))
        for element in _named(root, "SpectralData")
    )
    if not samples or any(len(sample) != 2 for sample in samples):
        raise ValueError("this TM-27 file does not hold one value for each wavelength")
    description = next((element.text for element in _named(root, "Description")), None)
    wavelengths, values = np.transpose(samples)
    return Spectra(wavelengths, values, (" ".join((description or "1").split()),))


def _cxf(root: Element) -> Spectra:
    ranges = {
        each.get("Id"): next(_named(each, "WavelengthRange"), None) for each in _named(root, "ColorSpecification")
    }
    found = []
    for number, sample in enumerate(_named(root, "Object"), 1):
        spectrum = next(_named(sample, "(Reflectance|Transmittance|Emissive)Spectrum"), None)
        if spectrum is None:
            continue
        bands = ranges.get(spectrum.get("ColorSpecification"))
        if bands is None:
            raise ValueError(f"object {number} of this CxF file has no WavelengthRange")
        start = _numbers(spectrum.get("StartWL") or bands.get("StartWL"), "a CxF StartWL")[0]
        step = _numbers(bands.get("Increment"), "a CxF Increment")[0]
        values = _numbers(spectrum.text, "a value of a CxF spectrum")
        found.append(Spectra(start + step * np.arange(len(values)), values, (sample.get("Name") or str(number),)))
    if not found:
        raise ValueError("this CxF file holds no spectra")
    wavelengths = np.unique(np.concatenate([each.wavelengths for each in found]))
    return Spectra(wavelengths, [each.at(wavelengths)[0] for each in found], tuple(each.names[0] for each in found))


def spectra(content: str) -> Spectra:
    if "<!ENTITY" in content:  # neither format has any, and they can expand without bound
        raise ValueError("XML that declares entities is not read")
    try:
        root = ElementTree.fromstring(re.sub(r"^[\s\ufeff]*(<\?xml[^>]*>)?", "", content))
    except ElementTree.ParseError as error:
        raise ValueError(f"the XML is broken ({error})") from None
    kind = root.tag.rpartition("}")[2]
    if kind.startswith("IESTM27"):
        return _tm27(root)
    if kind == "CxF":
        return _cxf(root)
    raise ValueError(f"XML of the kind {kind[:40]!r} is not read; IES TM-27 and CxF3 are")
