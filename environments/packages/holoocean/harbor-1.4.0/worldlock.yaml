engine: ">=2.1 <3"
requires:
  Seabed: ^1.0
