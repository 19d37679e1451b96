requires:
  Harbor: ">=1.2"
