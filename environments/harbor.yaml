# Runs offline, on stand-in HoloOcean packages with version ranges.
#
#   Pier -> Harbor -> Seabed <- Reef
#
# Harbor 2.0.0 needs HoloOcean 2.3, so the solver stays with Harbor 1.4.0.
platforms: [linux, macos]

sources:
  lab: { type: folder, path: packages/holoocean }

engines:
  holoocean:
    version: ~2.2
    packages:
      Pier: ^2.0
      Reef: { version: "*", overlay: overlays/reef }
