"""Small scores, written from a line of text."""

import io
import re
import struct
from pathlib import Path

import mido
import yaml

_SIGNS = {
    "|:": '<barline location="left"><repeat direction="forward"/></barline>',
    ":|": '<barline><repeat direction="backward"/></barline>',
    "1.": '<barline location="left"><ending number="1" type="start"/></barline>',
    "2.": '<barline location="left"><ending number="2" type="start"/></barline>',
    "2]": '<barline><ending number="2" type="stop"/></barline>',
    "segno": '<sound segno="a"/>',
    "coda": '<sound coda="b"/>',
    "tocoda": '<sound tocoda="b"/>',
    "fine": '<sound fine="yes"/>',
    "dc": '<sound dacapo="yes"/>',
    "ds": '<sound dalsegno="a"/>',
    "pp": "<direction><direction-type><dynamics><pp/></dynamics></direction-type></direction>",
    "f": "<direction><direction-type><dynamics><f/></dynamics></direction-type></direction>",
    "<": '<direction><direction-type><wedge type="crescendo"/></direction-type></direction>',
    "!": '<direction><direction-type><wedge type="stop"/></direction-type></direction>',
}
_NOTE = re.compile(r"([A-GR])(\d)?(?:\*([\d.]+))?([~+]?)(?::(.*))?")
_DIVISIONS = 12


def _element(word):
    if word.isdigit():
        return f'<sound tempo="{word}"/>'
    if not (found := _NOTE.fullmatch(word)):
        return _SIGNS.get(word, word.replace("_", " "))
    step, octave, beats, mark, verses = found.groups()
    inside = f"<pitch><step>{step}</step><octave>{octave or 4}</octave></pitch>"
    inside = "<rest/>" if step == "R" else "<chord/>" * (mark == "+") + inside
    duration = round(float(beats or 1) * _DIVISIONS)
    inside += f"<duration>{duration}</duration>" if duration else "<grace/>"
    inside += '<tie type="start"/>' * (mark == "~")
    for number, text in enumerate((verses or "").split(","), 1):
        kind = "begin" if text.endswith("-") else "single"
        text = text.rstrip("-").replace("_", " ")
        inside += f'<lyric number="{number}"><syllabic>{kind}</syllabic><text>{text}</text></lyric>'
    return f"<note>{inside}</note>"


def musicxml(*parts):
    """Each part is like "60 C4*2:sleep- D:ing | R": a tempo, notes with beats and verses, a rest.

    ``~`` ties a note on, ``+`` adds it to a chord, and no beats make a grace note.
    """
    listed = bodies = ""
    for number, part in enumerate(parts, 1):
        listed += f'<score-part id="{number}"><part-name>Voice {"ABCD"[number % 4 - 1]}</part-name>'
        listed += "</score-part>"
        bodies += f'<part id="{number}">'
        for count, bar in enumerate(part.split(" | "), 1):
            bodies += f'\n<measure number="{count}">'
            bodies += f"<attributes><divisions>{_DIVISIONS}</divisions></attributes>"
            bodies += "".join(map(_element, bar.split())) + "</measure>"
        bodies += "</part>"
    return f"<score-partwise><part-list>{listed}</part-list>{bodies}</score-partwise>"


def midi(*tracks, charset="utf-8"):
    """Each track is (beat, kind, values) events; a "note" has a number, beats and a velocity."""
    file = mido.MidiFile(ticks_per_beat=480, charset=charset)
    for events in tracks:
        timed = []
        for beat, kind, *values in events:
            if kind == "note":
                number, beats, velocity = [*values, 90][:3]
                timed.append((beat, mido.Message("note_on", note=number, velocity=velocity)))
                timed.append((beat + beats, mido.Message("note_off", note=number)))
            elif kind in ("lyrics", "text"):
                timed.append((beat, mido.MetaMessage(kind, text=values[0])))
            elif kind == "tempo":
                timed.append((beat, mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(*values))))
            elif kind == "bend":
                timed.append((beat, mido.Message("pitchwheel", pitch=values[0])))
            else:
                timed.append((beat, mido.Message("control_change", control=kind, value=values[0])))
        track, last = file.add_track(), 0
        for beat, message in sorted(timed, key=lambda event: event[0]):
            track.append(message.copy(time=round(480 * beat) - last))
            last = round(480 * beat)
    data = io.BytesIO()
    file.save(file=data)
    return data.getvalue()


def saved(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def midi_bytes(*tracks, count=None, division=480):
    """A file of tracks that are given byte by byte, with no end-of-track event."""
    header = struct.pack(">4sIHHh", b"MThd", 6, 1, count or len(tracks), division)
    return header + b"".join(b"MTrk" + struct.pack(">I", len(each)) + each for each in tracks)


def ust(*notes, header="Tempo=60"):
    """Each note is its lines with spaces between them; a note lasts a beat, on middle C."""
    text = f"[#SETTING]\n{header}\n"
    for number, note in enumerate(notes):
        lines = "\n".join(word.replace("~", " ") for word in note.split())
        text += f"[#{number:04}]\nLength=480\nNoteNum=60\n{lines}\n"
    return text + "[#TRACKEND]\n"


def ustx(*notes, curves=(), **project):
    """Each note lasts a beat and follows the last, unless its values say otherwise."""
    plain = {"duration": 480, "tone": 60, "lyric": "a"}
    notes = [{"position": 480 * number} | plain | note for number, note in enumerate(notes)]
    clip = {"notes": notes, "curves": list(curves)}
    return yaml.dump({"bpm": 60, "voice_parts": [clip]} | project, allow_unicode=True)
