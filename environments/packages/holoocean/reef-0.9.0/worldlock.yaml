requires:
  Seabed: ^1.1
