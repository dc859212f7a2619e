# Kamailio and SIPp, for the cluster and test profiles of docker-compose.yml.
FROM debian:bookworm-slim AS tools
RUN apt-get update && apt-get install -y --no-install-recommends kamailio netbase sip-tester && rm -rf /var/lib/apt/lists/*
USER 65534:65534

FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -ldflags="-s -w -X main.version=$VERSION" -o /psap-sip ./cmd/psap-sip

FROM debian:bookworm-slim AS node
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates tzdata libopencore-amrnb0 libopencore-amrwb0 libvo-amrwbenc0 \
 && rm -rf /var/lib/apt/lists/* \
 && install -d -o 65532 -g 65532 /data
COPY --from=build /psap-sip /psap-sip
USER 65532:65532
WORKDIR /data
HEALTHCHECK --interval=5s --timeout=4s CMD ["/psap-sip", "health"]
ENTRYPOINT ["/psap-sip"]
CMD ["serve"]
