// A machine that is one pull request behind its lock, with a change of each kind.
import { zip } from './archives.ts';
import { backendFiles, MATERIALS, scenario, world } from './holo.ts';
import { setUp, writeFiles } from './lab.ts';
import { pictureOf } from './picture.ts';
import { serve } from './server.ts';
import { openTerminal } from './terminal.ts';

const sonar = (location) => ({ sensor_type: 'ImagingSonar', sensor_name: 'Sonar', location });

export const dive = (worldName, ...sensors) =>
  scenario(worldName, { agents: [{ agent_name: 'auv0', agent_type: 'HoveringAUV', control_scheme: 0, sensors }] });

export const OLD_OCEAN = world('Ocean', '2.1.0', {
  worldName: 'Bay',
  files: {
    'Bay-Dive.json': dive('Bay', { sensor_type: 'PoseSensor' }, sonar([0, 0, 0])),
    'Bay-Night.json': scenario('Bay'),
  },
});

export const NEW_OCEAN = world('Ocean', '2.2.0', {
  worldName: 'Bay',
  pak: 3_000_000,
  files: {
    'Bay-Dive.json': dive('Bay', sonar([0, 0, 0.5]), { sensor_type: 'PoseSensor' }),
    'Bay-Storm.json': scenario('Bay'),
    'materials.csv': MATERIALS.replace('1600', '1650'),
  },
});

export async function behindSonar(t) {
  const { lab, pc } = setUp(t);
  const site = await serve(t, backendFiles({ Ocean: await zip(OLD_OCEAN), Dam: await zip(world('Dam')) }));
  lab.wants({ Ocean: '*', Dam: '*' }, { url: site.url, name: 'sonar' });
  await pc.ok('apply');
  const oldLock = lab.read('environments/sonar.lock');
  writeFiles(pc.world('Dam'), { 'notes.txt': 'mine' });
  writeFiles(pc.world('Ocean'), { 'Bay-Mine.json': scenario('Bay') });
  const Pier = await zip(world('Pier', '2.0.3', { requires: { Harbor: '^1.2' } }));
  site.files = backendFiles({
    Ocean: await zip(NEW_OCEAN),
    Pier,
    Harbor: await zip(world('Harbor', '1.4.0', { pak: 2_000_000 })),
  });
  lab.wants({ Ocean: '*', Pier: '*' }, { url: site.url, name: 'sonar' });
  await lab.machine('locker').ok('update');
  site.clear();
  return { lab, pc, site, oldLock };
}

/** The picture that the README shows. */
export async function captureReview(t) {
  const terminal = await openTerminal(t, (await behindSonar(t)).pc);
  terminal.type('worldlock review');
  await terminal.shows(/1 of 4/);
  terminal.keys('j');
  await terminal.shows(/2 of 4[\s\S]*q quit/);
  return pictureOf(terminal.screen('-e'), 'worldlock review, in a terminal');
}
