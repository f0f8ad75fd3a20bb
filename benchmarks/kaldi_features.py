"""The peer of `feats`: kaldi-native-fbank, set as near to HTK's MFCC_0 as it goes, from WAV to HTK's files.

python benchmarks/kaldi_features.py PAIRS
"""

import struct
import sys
from pathlib import Path

import kaldi_native_fbank as knf
import numpy as np
import soundfile

MFCC_0, PERIOD = 6 | 0o20000, 100_000

options = knf.MfccOptions()
options.htk_compat, options.use_energy = True, False
options.frame_opts.dither, options.frame_opts.remove_dc_offset = 0, False
options.frame_opts.window_type = "hamming"
options.mel_opts.num_bins, options.mel_opts.low_freq = 26, 0

for source, target in map(str.split, Path(sys.argv[1]).read_text().splitlines()):
    samples, rate = soundfile.read(source, dtype="int16")
    mfcc = knf.OnlineMfcc(options)
    mfcc.accept_waveform(rate, samples.astype(np.float32).tolist())  # It takes a list faster than an array.
    mfcc.input_finished()
    frames = np.array([mfcc.get_frame(index) for index in range(mfcc.num_frames_ready)], ">f4")
    Path(target).write_bytes(
        struct.pack(">iihh", len(frames), PERIOD, frames[0].nbytes, MFCC_0) + frames.tobytes()
    )
