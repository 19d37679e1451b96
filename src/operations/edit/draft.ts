import fs from 'node:fs';
import { rewrite } from '../../disk/modes.js';
import { SharedByAlias } from '../../environment/edit-yaml.js';
import type { Environment } from '../../environment/environment.js';
import { findEnvironmentFile } from '../../environment/find.js';
import { readEnvironmentText } from '../../environment/inherit.js';
import { readEnvironment } from '../../environment/read.js';
import { encodeLike } from '../../formats/text.js';
import type { Lock } from '../../lock/lock.js';
import { errorAt, WorldlockError } from '../../model/errors.js';
import { shownPath } from '../../model/location.js';
import type { EditResult } from '../../model/results.js';
import { quote } from '../../model/words.js';
import type { ResolveOptions } from '../../resolve/resolve.js';
import type { Operation } from '../operation.js';
import type { Project } from '../project.js';
import { projectOf, resolveProject, saveLock } from '../project.js';
import { lockResult } from './lock.js';

/** An environment file while it is being edited. It is written only once its new text has been locked. */
export class Draft {
  readonly edits: { label: string; package: string; range: string | null }[] = [];
  readonly file: string;
  readonly session: Operation;
  readonly #original: string;
  text: string;

  constructor(session: Operation) {
    this.session = session;
    this.file = findEnvironmentFile(session.host, session.env);
    this.text = this.#original = readEnvironmentText(session.host, this.file);
  }

  get environment(): Environment {
    return readEnvironment(this.session, this.file, this.text);
  }

  change(edit: (text: string) => string): void {
    try {
      this.text = edit(this.text);
    } catch (error) {
      if (!(error instanceof SharedByAlias)) throw error;
      const file = shownPath(this.session.host, this.file);
      throw errorAt(
        'environment-invalid',
        { file },
        `${quote(error.message)} is shared through a YAML anchor, so an edit would change other entries too`,
        'edit the file by hand, then run `worldlock lock`',
      );
    }
  }

  async resolve(previous?: Lock, unlock?: ResolveOptions['unlock']): Promise<{ project: Project; lock: Lock }> {
    try {
      const project = await projectOf(this.session, this.environment);
      return {
        project,
        lock: (await resolveProject(this.session, { ...project, lock: previous ?? project.lock }, { unlock })).lock,
      };
    } catch (error) {
      if (!(error instanceof WorldlockError)) throw error;
      throw new WorldlockError(
        error.code,
        `${error.message}\n${shownPath(this.session.host, this.file)} was left as it was`,
        error,
      );
    }
  }

  async save({ project, lock }: { project: Project; lock: Lock }): Promise<EditResult> {
    const { host } = this.session;
    const file = shownPath(host, this.file);
    if (readEnvironmentText(host, this.file) !== this.#original)
      throw new WorldlockError('busy', `${file} was changed by someone else meanwhile`, {
        hint: 'run the command again',
      });
    if (this.text !== this.#original) rewrite(this.file, encodeLike(fs.readFileSync(this.file), this.text));
    const written = await saveLock(project, lock);
    return { ...lockResult(this.session, project, lock, written), file, alsoWritten: [], edits: this.edits };
  }
}
