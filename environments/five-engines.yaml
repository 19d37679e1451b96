# All five engines in one file. It runs offline, on stand-in packages:
#
#   worldlock apply -e five-engines --prefix /tmp/worlds
name: five-engines
platforms: [linux, macos]

sources:
  air: { type: folder, path: packages/holodeck, engine: holodeck }
  sea: { type: folder, path: packages/holoocean, engine: holoocean }
  lab: { type: folder, path: packages }

engines:
  holodeck:
    version: 0.3.1
    sources: [air]
    packages: { Meadow: ^1 }
  holoocean:
    version: ~2.2
    sources: [sea]
    packages: { Pier: ^2 }
  ambient:
    runtime: false # without this, the engine itself is downloaded and locked too
    packages: { Regatta: "*" }
  wonderland:
    version: 0.5
    packages: { briefing-room: "*" }
  squidspace:
    packages: { museum: "*" }
