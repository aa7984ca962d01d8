#!/usr/bin/env bash
# Makes a private authority, once, and with it a certificate for the server. Run it again to
# renew: hubs trust the authority, so they need no change.
set -euo pipefail
umask 077

usage="Usage: make-certificate.sh FOLDER NAME...
Each NAME is a host name or an IP address at which the server is reached."
# Apple's systems refuse a server's certificate that lasts longer.
days=825
new_key=(-newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc)

fail() {
    echo "$*" >&2
    exit 2
}

quietly() {
    local said
    said=$("$@" 2>&1) || fail "$said"$'\n'"No certificate was made. Check the names and $folder."
}

if [[ ${1-} == -h || ${1-} == --help ]]; then
    echo "$usage"
    exit
fi
(($# >= 2)) || fail "$usage"
folder=$1
shift
names=
for name in "$@"; do
    if [[ $name =~ ^[0-9]+(\.[0-9]+){3}$ || $name =~ ^[0-9a-fA-F]*(:[0-9a-fA-F]*){2,7}$ ]]; then
        names+=",IP:$name"
    elif [[ $name =~ ^[A-Za-z0-9]([A-Za-z0-9.-]*[A-Za-z0-9])?$ ]]; then
        names+=",DNS:$name"
    else
        fail "'$name' is not a host name or an IP address. Leave out https:// and the port."
    fi
done

[[ -d $folder ]] || install -d -m 755 "$folder"
cd "$folder"
if [[ -e ca.pem && ! -e ca.key ]]; then
    fail "$folder has ca.pem but not ca.key. Put the key back: no hub would trust a new authority."
fi
trap 'rm -f server.key.new server.pem.new' EXIT
if [[ ! -e ca.pem ]]; then
    quietly openssl req -config /dev/null -x509 "${new_key[@]}" -keyout ca.key -out ca.pem \
        -days 7300 -subj "/CN=Nightstand authority $(openssl rand -hex 4)" \
        -addext basicConstraints=critical,CA:TRUE,pathlen:0 \
        -addext keyUsage=critical,keyCertSign,cRLSign -addext subjectKeyIdentifier=hash
fi
quietly openssl req -config /dev/null -x509 "${new_key[@]}" -CA ca.pem -CAkey ca.key \
    -keyout server.key.new -out server.pem.new -days "$days" -subj "/CN=Nightstand server" \
    -addext basicConstraints=critical,CA:FALSE -addext keyUsage=critical,digitalSignature \
    -addext extendedKeyUsage=serverAuth -addext authorityKeyIdentifier=keyid \
    -addext "subjectAltName=${names#,}"
chmod 644 ca.pem server.pem.new
if ((EUID == 0)) && getent group nightstand-server >/dev/null; then
    chgrp nightstand-server server.key.new
    chmod 640 server.key.new
fi
mv server.key.new server.key
mv server.pem.new server.pem
echo "Made $folder/server.pem and server.key, valid for $days days. Give $folder/ca.pem to the hubs."
