site_name: robustam
site_dir: build/site
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Tutorials: [tutorial.md, tutorial-recogniser.md, tutorial-htk.md]
  - concepts.md
  - Methods:
      - features.md
      - encoders.md
      - pronunciations.md
      - training.md
      - best.md
      - sizing.md
      - contexts.md
      - alignment.md
      - language-models.md
      - decoding.md
      - scoring.md
      - adaptation.md
      - online.md
      - growth.md
      - interpolation.md
  - Measurements: [results.md, results-papers.md, alignment-accuracy.md, results-htk.md, speed.md]
  - Reference:
      - Commands: commands.md
      - data.md
      - model-directory.md
      - formats.md
      - files.md
      - report.md
      - Coming from HTK: htk.md
      - clusters.md
      - python.md
      - architecture.md
