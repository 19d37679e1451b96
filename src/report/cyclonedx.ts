import type { GraphPackage, TreeResult } from '../model/results.js';

function properties(values: Readonly<Record<string, string | null>>): object[] {
  return Object.entries(values).flatMap(([key, value]) =>
    value === null ? [] : [{ name: `worldlock:${key}`, value }],
  );
}

function component(
  ref: string,
  group: string,
  { name, title, version, url, archiveSha256, tree, commit }: GraphPackage,
): object {
  // An IRI allows fewer characters than a URL that Node has parsed.
  const link = url?.replace(/(?<=\/\/[^/]*\/.*)(?:[[\]|^`{}\\]|%(?![\da-f]{2}))/gi, encodeURIComponent);
  return {
    type: 'library',
    'bom-ref': ref,
    group,
    name,
    version: version ?? undefined,
    description: title ?? undefined,
    hashes: archiveSha256 === null ? undefined : [{ alg: 'SHA-256', content: archiveSha256 }],
    externalReferences: link === undefined ? undefined : [{ type: 'distribution', url: link }],
    properties: properties({ tree, commit: commit ?? null, provided: version === null ? 'true' : null }),
  };
}

/** The graph as a CycloneDX 1.6 bill of materials. It has no time or serial number, so one lock gives one document. */
export function cycloneDx({ environment, platform, fingerprint, engines }: TreeResult): object {
  const top = 'environment';
  const refOf = (label: string, name?: string): string =>
    name === undefined ? `engine:${label}` : `package:${label}/${name}`;
  return {
    $schema: 'http://cyclonedx.org/schema/bom-1.6.schema.json',
    bomFormat: 'CycloneDX',
    specVersion: '1.6',
    version: 1,
    metadata: {
      component: {
        type: 'application',
        'bom-ref': top,
        name: environment,
        properties: properties({ platform, fingerprint }),
      },
    },
    components: engines.flatMap(({ label, engine, version, packages }) => [
      { type: 'platform', 'bom-ref': refOf(label), name: engine, version },
      ...packages.map((one) => component(refOf(label, one.name), engine, one)),
    ]),
    dependencies: [
      {
        ref: top,
        dependsOn: engines.flatMap(({ label, packages }) => [
          refOf(label),
          ...packages.filter((one) => one.requested !== null).map((one) => refOf(label, one.name)),
        ]),
      },
      ...engines.flatMap(({ label, packages }) => [
        { ref: refOf(label), dependsOn: [] },
        ...packages.map((one) => ({
          ref: refOf(label, one.name),
          dependsOn: [refOf(label), ...one.dependencies.map(({ name }) => refOf(label, name))],
        })),
      ]),
    ],
  };
}
