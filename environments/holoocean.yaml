# Real HoloOcean worlds from BYU's server. Copy this file to environments/ in your own repository, then:
#
#   worldlock lock     downloads each archive once (Ocean is about 6 GB) and records its checksums
#   worldlock apply    installs it where the HoloOcean client looks
#
# Commit the file together with the lock that appears beside it.
name: sonar-training

# Every listed platform is locked, and each has archives of its own to download.
platforms: [linux]

engines:
  holoocean:
    # The client loads worlds from the folder of its own version, so give exactly what this prints:
    #   python -c "import holoocean; print(holoocean.__version__)"
    version: 2.3.0

    # With no `sources`, packages come from the built-in source `official`.
    packages:
      # The server has one build for each engine version, so there is no package version to choose.
      Ocean: "*"

      # To give everyone your team's scenarios and materials.csv, commit them in a folder and write:
      # Ocean: { overlay: overlays/ocean }

    # The default root is $HOLODECKPATH, else ~/.local/share/holoocean. With another, set HOLODECKPATH to it
    # when you start the simulator.
    # root: /scratch/${USER}/holoocean
