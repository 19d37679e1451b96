const SECRET =
  /^(?:(?:temp_url_)?sig|auth|jwt|password|rlkey|awsaccesskeyid|(?:api|access)[_-]?key|x-(?:amz|goog)-.*|.*(?:signature|token|secret))$/i;
/** What S3, CloudFront, Cloud Storage and Azure put beside a signature, and change with it. */
const TERMS =
  /^(?:expires|policy|key-pair-id|googleaccessid|x-id|response-.*|s[eiprstv]|s(?:rt|pr|ip|dd|es|cid|[au]oid)|sk(?:[estv]|[ot]id)|temp_url_expires|rsc\w)$/i;

/** A URL without credentials or a signature: the form for locks, messages and logs. */
export function publicUrl(address: string): string {
  if (!URL.canParse(address)) return address.replace(/\/\/.*@/, '//');
  const url = new URL(address);
  url.username = '';
  url.password = '';
  url.hash = '';
  const parts = url.search.slice(1).split('&');
  const isNamed = (names: RegExp, part: string): boolean =>
    [...new URLSearchParams(part).keys()].some((name) => names.test(name));
  if (parts.some((part) => isNamed(SECRET, part)))
    url.search = parts.filter((part) => !isNamed(SECRET, part) && !isNamed(TERMS, part)).join('&');
  return url.href;
}

/** Whether text is an http or https address. */
export function isHttpUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}

/** The address of a path below a base, with each segment escaped. */
export function urlBelow(base: string, path: string): string {
  return `${base.replace(/\/*$/, '/')}${path.split('/').map(encodeURIComponent).join('/')}`;
}
