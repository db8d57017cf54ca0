# Sourced by `wheels` and `floors`. It makes $scratch, and puts uv on the path, set up as pip is.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

python3 -m pip install -q --root-user-action ignore --target "$scratch/uv" "uv>=0.8"
export PATH="$scratch/uv/bin:$PATH" UV_PYTHON_DOWNLOADS=never UV_NO_CONFIG=1

# uv does not read pip's configuration.
index=${PIP_INDEX_URL:-$(python3 -m pip config get global.index-url 2> /dev/null || true)}
certificate=${PIP_CERT:-$(python3 -m pip config get global.cert 2> /dev/null || true)}
if [ -n "$index" ]; then export UV_DEFAULT_INDEX=$index; fi
if [ -n "$certificate" ]; then export SSL_CERT_FILE=$certificate; fi
