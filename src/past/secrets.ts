/** Takes credentials out of what is written down for others to read. */

import { parseDocument, visit } from 'yaml';
import type { Host } from '../model/host.js';
import { publicUrl } from '../model/urls.js';

const SECRET_NAME =
  /(?:^|[-_.])(?:token|secret|password|passwd|credentials?|auth|(?:api|access|secret|wandb)[-_]?key)$/i;
const HIDDEN = '<hidden>';

function withPublicUrls(text: string): string {
  return text.replace(/https?:\/\/[^\s"']+/gi, (url) =>
    URL.canParse(url) && publicUrl(url) === new URL(url.replace(/#.*/, '')).href ? url : publicUrl(url),
  );
}

/** An environment file without its comments, and without logins and signatures in its URLs. */
export function environmentWithoutSecrets(text: string): string {
  const document = parseDocument(text, { schema: 'failsafe' });
  [document.comment, document.commentBefore] = [null, null];
  visit(document, {
    Node(_, node) {
      [node.comment, node.commentBefore] = [undefined, undefined];
    },
    Scalar(_, node) {
      [node.comment, node.commentBefore] = [undefined, undefined];
      if (typeof node.value === 'string') node.value = withPublicUrls(node.value);
    },
  });
  return document.toString({ lineWidth: 0 });
}

/** A command without the values of options that are named like secrets, and without those of such variables. */
export function commandWithoutSecrets(words: readonly string[], variables: Host['variables']): string[] {
  const secrets = Object.entries(variables)
    .flatMap(([name, value = '']) =>
      SECRET_NAME.test(name) ? value.split(/\s+/).map((part) => part.replace(/^https?:[^=]*=/, '')) : [],
    )
    .filter((secret) => secret.length >= 6);
  return words.map((word, index) => {
    if (/^--?\w/.test(words[index - 1] ?? '') && SECRET_NAME.test(words[index - 1] ?? '') && !word.startsWith('--'))
      return HIDDEN;
    const named = withPublicUrls(word)
      .replace(/([\w.-]+)(=| +(?=[^-]))([^\s"']+)/g, (whole, name: string, between: string) =>
        SECRET_NAME.test(name) && (between === '=' || name.startsWith('--')) ? `${name}${between}${HIDDEN}` : whole,
      )
      .replace(/\bBearer \S+/g, `Bearer ${HIDDEN}`);
    return secrets.reduce((text, secret) => text.replaceAll(secret, HIDDEN), named);
  });
}
