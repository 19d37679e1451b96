import type { Engine } from '../engine.js';
import { HOLODECK_LAYOUT, holoEngine } from './family.js';

/** BYU's Holodeck. */
export const holodeck: Engine = holoEngine({
  name: 'holodeck',
  title: 'Holodeck',
  resolving: {
    releases: ['0.2.0', '0.2.1', '0.2.2dev', '0.3.0', '0.3.1'],
    releaseMeanings: new Map([['0.2.2dev', '0.2.2']]),
    official: { type: 'backend', url: 'https://s3.amazonaws.com/holodeckworlds/' },
    backendLayouts: [HOLODECK_LAYOUT],
  },
});
