import type { ByteSource } from '../byte-source.js';

/** A decoder for each compression, loaded when it is first needed. Each checks the checksums that its data has. */
export const DECOMPRESSORS = {
  gzip: async (source) => (await import('./gzip.js')).gunzip(source),
  xz: async (source) => (await import('./xz.js')).unxz(source),
  zstd: async (source) => (await import('./zstd.js')).unzstd(source),
  bzip2: async (source) => (await import('./bzip2.js')).bunzip2(source),
} satisfies Record<string, (source: ByteSource) => Promise<AsyncIterable<Buffer>>>;
