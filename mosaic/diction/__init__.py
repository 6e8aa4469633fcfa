"""Words to phones, one file a language; phones to envelopes and timing."""
