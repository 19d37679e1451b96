const MIB = 1024 ** 2;
const GIB = 1024 ** 3;

/** Input past these limits is refused. Each is far above real use; docs/guarantees.md lists them. */
export const LIMITS = {
  environmentBytes: 1 * MIB,
  lockBytes: 16 * MIB,
  /** One manifest, scenario or index. */
  manifestBytes: 8 * MIB,
  /** A file that users edit inside a package, and that upgrades merge. */
  editableBytes: 1 * MIB,
  /** All the manifests of one package together. */
  allManifestBytes: 128 * MIB,
  /** One index of a registry, a ZIP's directory or a saved plan. */
  indexBytes: 64 * MIB,
  /** All the files that one record holds, and those of one folder. */
  recordedBytes: 32 * MIB,
  recordedFiles: 20_000,
  nesting: 64,
  /** In one YAML, JSON, TOML or XML document. Each costs a parser up to a kilobyte. */
  documentValues: 200_000,
  extendsDepth: 16,
  packageEntries: 200_000,
  packageBytes: 256 * GIB,
  /** An archive that has to be read in memory, which WebAssembly has 2 GiB of. */
  inMemoryBytes: 1.5 * GIB,
  pathBytes: 1024,
  rangeLength: 512,
  redirects: 10,
} as const;
