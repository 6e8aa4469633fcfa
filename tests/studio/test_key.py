"""Tune set to auto."""

from tests.signals import sung, write


def test_a_passage_is_tuned_to_the_key_of_the_whole(studio, here):
    tune = [60, 60, 67, 67, 69, 69, 67, 65, 65, 64, 64, 62, 62, 60, 66.2, 60]
    studio.open(write(here / "tune.wav", sung(" ".join(f"la:{note}:0.3" for note in tune))))

    def passage(key):
        sound = studio.ask("sing", loop_s=[4.0, 4.8], changes={"tune": key})
        return studio.fetch(sound["result"]["file"], here / "part.wav").read_bytes()

    assert passage("auto") == passage("C major") != passage("chromatic")
