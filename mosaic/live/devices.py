"""Finding audio devices, and a sample rate that they take, through PortAudio."""

from typing import Any, Literal, NamedTuple

from mosaic.audio.limits import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from mosaic.errors import MosaicError

Direction = Literal["input", "output"]

# Windows lists each device under all of these. WASAPI has a short delay, and shares the device.
_WINDOWS_SYSTEMS = ("Windows WASAPI", "ASIO", "Windows DirectSound", "MME", "Windows WDM-KS")
_MME_NAME_LENGTH = 31  # characters, after which MME cuts a name off
# Tried in this order, after the devices' defaults.
_USUAL_RATES_HZ = (48_000, 44_100, 96_000, 88_200, 32_000, 24_000, 22_050, 16_000, 8000)


class Device(NamedTuple):
    """One of PortAudio's listings. On Windows, a physical device has several."""

    number: int
    name: str
    system: str  # such as ALSA, JACK, Core Audio or WASAPI
    inputs: int  # channels
    outputs: int
    rate: int  # its default, in Hz

    def channels(self, direction: Direction) -> int:
        return self.inputs if direction == "input" else self.outputs


def portaudio() -> Any:
    """The ``sounddevice`` module. It is imported late, since only devices need PortAudio."""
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
            number=number,
            name=listing["name"],
            system=audio.query_hostapis(listing["hostapi"])["name"],
            inputs=listing["max_input_channels"],
            outputs=listing["max_output_channels"],
            rate=round(listing["default_samplerate"]),
        )
        for number, listing in enumerate(audio.query_devices())
    ]


def find_device(direction: Direction, wanted: str | None, beside: Device | None = None) -> Device:
    """By its number, its name or a part of it; or else the system's default.

    Of several audio systems that offer it, that of ``beside`` comes first, since one stream can
    join two devices only within a system.
    """
    devices = [each for each in all_devices() if each.channels(direction)]
    if not devices:
        raise MosaicError(f"no audio {direction} device was found")
    if wanted is None:
        default_number = portaudio().default.device[direction]
        default = next((each for each in devices if each.number == default_number), devices[0])
        return _in_best_system(_listings_of(default, devices), beside)[0]
    matches = _in_best_system(_matching(wanted, devices), beside)
    if len({each.name for each in matches}) != 1:
        cause = f"fits several {direction} devices" if matches else f"is no {direction} device"
        raise MosaicError(f"{wanted}: {cause}; `mosaic live --list` shows their numbers")
    return matches[0]


def _matching(wanted: str, devices: list[Device]) -> list[Device]:
    """A number means one listing. A whole name comes before a part of one."""
    text = wanted.casefold()
    if by_number := [each for each in devices if text == str(each.number)]:
        return by_number
    if by_name := [each for each in devices if text == each.name.casefold()]:
        return [listing for each in by_name for listing in _listings_of(each, devices)]
    by_part = [each for each in devices if text in each.name.casefold()]
    if by_part and not text.isdigit():
        return by_part
    # As ``mosaic live --list`` prints it.
    return [each for each in devices if text == f"{each.name} ({each.system})".casefold()]


def _listings_of(device: Device, devices: list[Device]) -> list[Device]:
    """``device``, and the same one under Windows' other audio systems."""
    is_truncated = device.system == "MME" and len(device.name) >= _MME_NAME_LENGTH - 1
    others = [
        each
        for each in devices
        if each.system != device.system
        and each.system in _WINDOWS_SYSTEMS
        and (each.name.startswith(device.name) if is_truncated else each.name == device.name)
    ]
    return [device, *others]


def _in_best_system(devices: list[Device], beside: Device | None) -> list[Device]:
    systems = list(_WINDOWS_SYSTEMS)
    if beside and beside.system in systems:
        systems.insert(0, beside.system)
    for system in systems:
        if in_system := [each for each in devices if each.system == system]:
            return in_system
    return devices


def working_rates(source: Device, sink: Device, asked_rate: int | None) -> tuple[int, int]:
    """The source's rate and the sink's, in Hz. They are the same if both take any one rate."""
    preferred = [asked_rate] if asked_rate else [source.rate, sink.rate, *_USUAL_RATES_HZ]
    rates = [rate for rate in dict.fromkeys(preferred) if LOWEST_RATE_HZ <= rate <= HIGHEST_RATE_HZ]
    source_rates = _supported_rates(source, "input", rates)
    sink_rates = _supported_rates(sink, "output", rates)
    for rate in source_rates:
        if rate in sink_rates:
            return rate, rate
    return source_rates[0], sink_rates[0]


def _supported_rates(device: Device, direction: Direction, rates: list[int]) -> list[int]:
    """At least one of ``rates``, or else a ``MosaicError`` with PortAudio's last complaint."""
    audio = portaudio()
    check = audio.check_input_settings if direction == "input" else audio.check_output_settings
    supported = []
    cause = ""
    for rate in rates:
        try:
            check(device.number, channels=1, dtype="float32", samplerate=rate)
            supported.append(rate)
        except audio.PortAudioError as error:
            cause = str(error.args[0])
    if not supported:
        at_rate = f" at {rates[0]} Hz" if len(rates) == 1 else ""
        raise MosaicError(f"{device.name}: cannot be opened for {direction}{at_rate}: {cause}")
    return supported
