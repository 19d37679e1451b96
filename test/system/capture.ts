// `npm run capture`: takes the README's picture of `worldlock review` afresh, and the output in the guides.
import fs from 'node:fs';
import { join } from 'node:path';
import { followGuide, GUIDES } from '../support/guides.ts';
import { REPOSITORY } from '../support/lab.ts';
import { captureReview } from '../support/sonar.ts';

const cleanUps = [];
const t = { after: (cleanUp) => cleanUps.unshift(cleanUp) };
try {
  fs.writeFileSync(join(REPOSITORY, 'docs/review.svg'), await captureReview(t));
  for (const name of fs.readdirSync(GUIDES)) fs.writeFileSync(join(GUIDES, name), await followGuide(t, name));
} finally {
  for (const cleanUp of cleanUps) await cleanUp();
}
