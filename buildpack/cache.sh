# shellcheck shell=bash
# A cache whose entries are whole or absent.

# Makes sure that the folder CACHE/KIND-KEY holds what `FILLER FOLDER` makes. Other entries of its kind go.
cache::ensure() {
  local cache=$1 kind=$2 key=$3 filler=$4
  local entry=$cache/$kind-$key draft=$cache/$kind-draft
  if (cd "$entry" && sha256sum --check --strict --status .checksums) 2>/dev/null; then
    output::detail "Using the cached $kind"
    return
  fi
  [[ ! -e $entry ]] || output::detail "The cached $kind is damaged, so it is replaced"

  rm -rf "$cache/$kind-"*
  mkdir "$WORK_DIR/$kind"
  "$filler" "$WORK_DIR/$kind"
  (cd "$WORK_DIR/$kind" && find . -type f -exec sha256sum {} + >../checksums && mv ../checksums .checksums)
  # From another file system a move is a copy, and can be cut short. The rename after it cannot.
  { mkdir -p "$cache" && mv "$WORK_DIR/$kind" "$draft" && mv "$draft" "$entry"; } ||
    output::fail "The build cache cannot be written." "Clear it, and deploy again."
}
