name: psap-sip
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: comm
maintainer: The psap-sip project
description: |
  eCall answering point for SIP trunks
  Takes a vehicle's MSD by the in-band modem or in the INVITE, and hands the
  caller to an operator.
depends: [libc6, passwd, procps]
recommends: [libopencore-amrnb0, libopencore-amrwb0, libvo-amrwbenc0]
contents:
  - {src: "${DIST}/packaged", dst: /usr/bin/psap-sip, expand: true, file_info: {mode: 0755}}
  - {src: deploy/debian/psap.yaml, dst: /etc/psap-sip/psap.yaml, type: config|noreplace, file_info: {mode: 0640}}
  - {src: deploy/debian/psap-sip.service, dst: /lib/systemd/system/psap-sip.service, file_info: {mode: 0644}}
  - {src: README.md, dst: /usr/share/doc/psap-sip/README.md}
  - {src: docs, dst: /usr/share/doc/psap-sip/docs, type: tree}
  - {src: configs, dst: /usr/share/doc/psap-sip/configs, type: tree}
  - {src: deploy/kamailio, dst: /usr/share/doc/psap-sip/deploy/kamailio, type: tree}
  - {src: deploy/kamailio-split, dst: /usr/share/doc/psap-sip/deploy/kamailio-split, type: tree}
  - {src: deploy/asterisk, dst: /usr/share/doc/psap-sip/deploy/asterisk, type: tree}
  - {src: deploy/freeswitch, dst: /usr/share/doc/psap-sip/deploy/freeswitch, type: tree}
  - {src: deploy/prometheus, dst: /usr/share/doc/psap-sip/deploy/prometheus, type: tree}
  - {src: testdata/sipp, dst: /usr/share/doc/psap-sip/testdata/sipp, type: tree}
  - {src: deploy/compose, dst: /usr/share/doc/psap-sip/deploy/compose, type: tree}
  - {src: internal/web/api/openapi.yaml, dst: /usr/share/doc/psap-sip/internal/web/api/openapi.yaml}
scripts:
  postinstall: deploy/debian/postinst
  preremove: deploy/debian/prerm
  postremove: deploy/debian/postrm
