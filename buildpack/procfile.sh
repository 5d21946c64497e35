# shellcheck shell=bash
# Reads from the Procfile which options the wrapper will find at run time.

# A word that a shell takes as it stands, bare or in quotes: api, "my api" or './services/api'.
PLAIN_WORD="([[:alnum:]_./@+-]+|\"[^\"\$\`\\\\]+\"|'[^']+')"
# As in: cd api &&
LEADING_CD="^cd[[:space:]]+${PLAIN_WORD}[[:space:]]*(&&|;)[[:space:]]*"
# Any other command before ours, as in: bin/migrate &&
LEADING_COMMAND='^([^&;]*)(&&|;)[[:space:]]*'
CHANGES_OPTIONS="(^|[^[:alnum:]_./-])(cd|pushd|source|\.|--chdir|-C|TRAFFIC_DUPLICATOR_OPTIONS)([[:space:]=]|\$)"
CONFIG_FLAG='(^|[[:space:]])--?config[[:space:]=]+'

# Prints the command of each line that has the prefix.
procfile::commands() {
  [[ -f $APP_DIR/Procfile ]] || return 0
  sed -nE 's/\r$//; /^[^#]*start-traffic-duplicator/ s/^[^:]*:[[:space:]]*//p' "$APP_DIR/Procfile"
}

# Sets RUN_DIR to the folder in which COMMAND starts the wrapper, and RUN_FLAGS to its --config. Fails if it cannot tell.
# shellcheck disable=SC2034 # Read by install.sh.
procfile::locate() {
  local before=${1%%start-traffic-duplicator*} after=${1#*start-traffic-duplicator} taken
  RUN_DIR=$APP_DIR RUN_FLAGS=()
  while :; do
    if [[ $before =~ $LEADING_CD ]]; then
      taken=${BASH_REMATCH[0]}
      RUN_DIR=$(procfile::path "${BASH_REMATCH[1]}") && [[ -d $RUN_DIR ]] || return 1
    elif [[ $before =~ $LEADING_COMMAND ]]; then
      taken=${BASH_REMATCH[0]}
      [[ ! $taken =~ $CHANGES_OPTIONS ]] || return 1
    else
      break
    fi
    before=${before#"$taken"}
  done
  [[ ! $before =~ $CHANGES_OPTIONS ]] || return 1

  # What follows -- is the app's, and so is everything where the first word is no flag.
  [[ $after =~ ^[\"\']?[[:space:]]+- ]] || return 0
  after=${after%% -- *}
  [[ $after =~ $CONFIG_FLAG ]] || return 0
  [[ $after =~ $CONFIG_FLAG$PLAIN_WORD([[:space:]]|$) ]] && taken=$(procfile::path "${BASH_REMATCH[2]}") || return 1
  RUN_FLAGS=(--config "$(realpath -m --relative-to "$RUN_DIR" "$taken")")
}

# Prints where a word of the Procfile leads during the build. The app runs in /app.
procfile::path() {
  local word=$1
  [[ $word != [\"\']* ]] || word=${word:1:-1}
  case $word in
    /app | /app/*) realpath -m "$APP_DIR${word#/app}" ;;
    /* | -*) return 1 ;;
    *) realpath -m "$RUN_DIR/$word" ;;
  esac
}
