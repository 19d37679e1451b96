import type { SourceType } from '../source-type.js';
import { declareHub, type HubSpec } from './address.js';

/** A repository on Hugging Face's Hub, or on a mirror of it. */
export const huggingFace: SourceType<HubSpec> = {
  name: 'huggingface',
  keys: {
    url: 'hf://datasets/<owner>/<name>@<revision>/<path>',
    from: 'The folder to take, of that folder or archive.',
    unpack: 'Whether that file is an archive to unpack.',
  },
  addressKeys: ['url'],
  holds: ['packages'],
  scheme: 'hf://',
  declare: declareHub,
  open: async (...given) => (await import('./source.js')).hubSource(...given),
  locate: (spec, { commit, ...build }) =>
    commit === undefined
      ? undefined
      : {
          location: spec.address,
          keepsOldBuilds: true,
          open: async (session, engine) =>
            (await import('./origin.js')).hubOrigin(session, spec, engine, { ...build, commit }),
        },
  recognise: async (_, { text }) => (/^hf:\/\//i.test(text) ? { url: text } : undefined),
};
