// `npm run capture`: puts a fresh capture of `worldlock review` in the README.
import fs from 'node:fs';
import { join } from 'node:path';
import { REPOSITORY } from '../support/lab.ts';
import { captureReview } from '../support/sonar.ts';

const cleanUps = [];
try {
  const screen = await captureReview({ after: (cleanUp) => cleanUps.unshift(cleanUp) });
  const readme = join(REPOSITORY, 'README.md');
  fs.writeFileSync(
    readme,
    fs.readFileSync(readme, 'utf8').replace(/(?<=```text\n)Review [^`]*/, () => screen),
  );
} finally {
  for (const cleanUp of cleanUps) await cleanUp();
}
