const SECRET =
  /^(?:(?:temp_url_)?sig|(?:temp)?auth|jwt|password|rlkey|hmac|hdnts|__token__|(?:aws|oss)accesskeyid|q-ak|(?:api|access)[_-]?key|x-(?:amz|goog)-.*|.*(?:signature|token|secret))$/i;
/** What S3, CloudFront, Cloud Storage and Azure put beside a signature, and change with it. */
const TERMS =
  /^(?:expires|policy|key-pair-id|googleaccessid|x-id|response-.*|s[eiprstv]|s(?:rt|pr|ip|dd|es|cid|[au]oid)|sk(?:[estv]|[ot]id)|temp_url_expires|rsc\w|q-[\w-]+)$/i;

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

/** How the address of a service's page about a file becomes that of the file. */
const SHARE_LINKS: readonly (readonly [RegExp, string])[] = [
  [/([?&])dl=0\b/, '$1dl=1'],
  [
    /^https:\/\/drive\.google\.com\/(?:file\/d\/|(?:open|uc)\?(?:.*&)?id=)([\w-]+).*/,
    'https://drive.usercontent.google.com/download?id=$1&export=download&confirm=t',
  ],
  [/^(https:\/\/huggingface\.co\/.*?)\/blob\//, '$1/resolve/'],
  [/\/blob\//, '/raw/'],
  [/(\/:\w:\/[^?]*)(?:\?(?!.*download=1).*)?$/, '$1?download=1'],
  [/(\/s\/\w+)\/?$/, '$1/download'],
];

/** The next step when an address gives a web page in place of a file. */
export function webPageHint(address: string): string {
  const link = isHttpUrl(address) ? SHARE_LINKS.find(([page]) => page.test(address)) : undefined;
  return link
    ? `that is the page which a browser shows for the file; the file itself should be at ${address.replace(...link)}`
    : 'a login page or a proxy may be in the way: open it in a browser, and use the address of its download link';
}

/** Text with its `%20` and the like decoded, unless it has a percent sign that is no such thing. */
export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
