"""Finding audio devices, and a sample rate that they take, through PortAudio."""

from typing import Any, Literal, NamedTuple

from mosaic.audio.limits import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from mosaic.errors import MosaicError

Kind = Literal["input", "output"]

# Windows lists each device under all of these. WASAPI has a short delay, and shares the device.
_WINDOWS_SYSTEMS = ("Windows WASAPI", "ASIO", "Windows DirectSound", "MME", "Windows WDM-KS")
_MME_NAME_LENGTH = 31  # characters, after which MME cuts a name off
_USUAL_RATES_HZ = (48_000, 44_100, 96_000, 88_200, 32_000, 24_000, 22_050, 16_000, 8000)


class Device(NamedTuple):
    number: int
    name: str
    system: str  # such as ALSA, JACK, Core Audio or WASAPI
    inputs: int
    outputs: int
    rate: int

    def channels(self, kind: Kind) -> int:
        return self.inputs if kind == "input" else self.outputs


def portaudio() -> Any:
    try:
        import sounddevice
    except OSError as error:
        raise MosaicError(
            "audio devices need PortAudio; on Debian or Ubuntu, install libportaudio2"
        ) from error
    return sounddevice


def all_devices() -> list[Device]:
    audio = portaudio()
    return [
        Device(
            number,
            facts["name"],
            audio.query_hostapis(facts["hostapi"])["name"],
            facts["max_input_channels"],
            facts["max_output_channels"],
            round(facts["default_samplerate"]),
        )
        for number, facts in enumerate(audio.query_devices())
    ]


def find_device(kind: Kind, wanted: str | None, beside: Device | None = None) -> Device:
    """By its number, its name or a part of it; or else the system's default.

    Of several audio systems that offer it, that of ``beside`` comes first, since one stream can
    join two devices only within a system.
    """
    devices = [each for each in all_devices() if each.channels(kind)]
    if not devices:
        raise MosaicError(f"no audio {kind} device was found")
    if wanted is None:
        default_number = portaudio().default.device[kind]
        default = next((each for each in devices if each.number == default_number), devices[0])
        return _in_best_system(_listings_of(default, devices), beside)[0]
    found = _in_best_system(_named(wanted, devices), beside)
    if len({each.name for each in found}) != 1:
        cause = f"fits several {kind} devices" if found else f"is no {kind} device"
        raise MosaicError(f"{wanted}: {cause}; `mosaic live --list` shows their numbers")
    return found[0]


def _named(wanted: str, devices: list[Device]) -> list[Device]:
    """A number means one listing. A whole name comes before a part of one."""
    text = wanted.casefold()
    if numbered := [each for each in devices if text == str(each.number)]:
        return numbered
    if whole := [each for each in devices if text == each.name.casefold()]:
        return [listing for each in whole for listing in _listings_of(each, devices)]
    labels = {each: f"{each.name} ({each.system})".casefold() for each in devices}
    in_name = [each for each in devices if text in each.name.casefold() and not text.isdigit()]
    return in_name or [each for each in devices if text == labels[each]]


def _listings_of(device: Device, devices: list[Device]) -> list[Device]:
    """``device``, and the same one under Windows' other audio systems."""
    is_cut = device.system == "MME" and len(device.name) >= _MME_NAME_LENGTH - 1
    others = [
        each
        for each in devices
        if each.system != device.system
        and each.system in _WINDOWS_SYSTEMS
        and (each.name.startswith(device.name) if is_cut else each.name == device.name)
    ]
    return [device, *others]


def _in_best_system(devices: list[Device], beside: Device | None) -> list[Device]:
    systems = list(_WINDOWS_SYSTEMS)
    if beside and beside.system in systems:
        systems.insert(0, beside.system)
    for system in systems:
        if found := [each for each in devices if each.system == system]:
            return found
    return devices


def working_rates(source: Device, sink: Device, asked: int | None) -> tuple[int, int]:
    """One rate for both devices if there is one, and otherwise one for each."""
    tried = [asked] if asked else [source.rate, sink.rate, *_USUAL_RATES_HZ]
    tried = [rate for rate in dict.fromkeys(tried) if LOWEST_RATE_HZ <= rate <= HIGHEST_RATE_HZ]
    heard, played = _taken(source, "input", tried), _taken(sink, "output", tried)
    return next(((rate, rate) for rate in heard if rate in played), (heard[0], played[0]))


def _taken(device: Device, kind: Kind, rates: list[int]) -> list[int]:
    audio, taken, cause = portaudio(), [], ""
    check = audio.check_input_settings if kind == "input" else audio.check_output_settings
    for rate in rates:
        try:
            check(device.number, channels=1, dtype="float32", samplerate=rate)
            taken.append(rate)
        except audio.PortAudioError as error:
            cause = str(error.args[0])
    if not taken:
        at = f" at {rates[0]} Hz" * (len(rates) == 1)
        raise MosaicError(f"{device.name}: cannot be opened for {kind}{at}: {cause}")
    return taken
