"""Train, adapt and run GMM-HMM acoustic models on HTK-format files."""
