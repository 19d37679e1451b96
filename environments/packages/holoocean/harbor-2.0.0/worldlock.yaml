engine: ">=2.3 <3"
requires:
  Seabed: ^1.1
