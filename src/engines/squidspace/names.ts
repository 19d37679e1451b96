/** Whether a file is a pack file, under its specified name or its final one. */
export function isPackFile(path: string): boolean {
  return /\.(?:pack|module)\.json$/i.test(path);
}
