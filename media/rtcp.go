package media

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/pion/rtcp"
)

const (
	reportInterval = 5 * time.Second
	reportPoll     = 500 * time.Millisecond
)

// reports is the state behind RTCP sender reports (RFC 3550, 6.4).
type reports struct {
	nextPoll, nextSend time.Time
	octets             uint32

	ssrc    uint32
	highest uint32 // the highest sequence number received, extended by its wraps
	transit int32
	jitter  float64 // in ticks of the codec's clock; only as precise as the polling

	received, lost uint64 // the counts at our last report
	remoteReport   uint32 // the middle 32 bits of the NTP time in the far end's last report
	remoteReportAt time.Time
}

// arrived updates the highest sequence number and the jitter for a packet of audio.
func (r *reports) arrived(p *Packet) {
	transit := int32(uint32(p.Arrival/sampleDuration)*p.Codec.ticks() - p.Timestamp)
	if p.SSRC != r.ssrc {
		r.ssrc = p.SSRC
		r.highest = uint32(p.Sequence)
		r.transit = transit
	}
	r.highest += uint32(max(int16(p.Sequence-uint16(r.highest)), 0))
	change := float64(transit - r.transit)
	r.jitter += (min(max(change, -change), SampleRate) - r.jitter) / 16
	r.transit = transit
}

// pollReports reads the far end's reports, and sends our report when it is due.
func (s *Stream) pollReports(now time.Time) {
	r := &s.reports
	if now.Before(r.nextPoll) {
		return
	}
	r.nextPoll = now.Add(reportPoll)
	for _, d := range s.rtcp.receive(&s.batch) {
		if d.from.Addr() != s.session.RemoteRTCP.Addr() && d.from.Addr() != s.source.address.Addr() {
			continue
		}
		var report rtcp.SenderReport
		if report.Unmarshal(s.cipher.openReport(d.data)) == nil {
			r.remoteReport = uint32(report.NTPTime >> 16)
			r.remoteReportAt = now
		}
	}
	if r.nextSend.IsZero() {
		r.nextSend = now.Add(reportInterval / 2)
	} else if now.After(r.nextSend) {
		r.nextSend = now.Add(reportInterval*3/4 + rand.N(reportInterval/2))
		s.sendReport(now)
	}
}

func (s *Stream) sendReport(now time.Time) {
	const ntpEpoch = 2208988800 // seconds from 1900 to 1970
	r := &s.reports
	stats := s.Stats()
	report := &rtcp.SenderReport{
		SSRC:        s.out.SSRC,
		RTPTime:     s.out.Timestamp,
		PacketCount: uint32(stats.Sent),
		OctetCount:  r.octets,
		NTPTime:     uint64(now.Unix()+ntpEpoch)<<32 | uint64(now.Nanosecond())<<32/uint64(time.Second),
	}
	received := stats.Received - r.received
	lost := stats.Lost - r.lost
	if received > 0 {
		block := rtcp.ReceptionReport{
			SSRC:               r.ssrc,
			FractionLost:       uint8(256 * lost / (received + lost)),
			TotalLost:          uint32(min(stats.Lost, 1<<23-1)),
			LastSequenceNumber: r.highest,
			Jitter:             uint32(r.jitter),
			LastSenderReport:   r.remoteReport,
		}
		if r.remoteReport != 0 {
			block.Delay = uint32(now.Sub(r.remoteReportAt).Seconds() * (1 << 16))
		}
		report.Reports = append(report.Reports, block)
	}
	r.received = stats.Received
	r.lost = stats.Lost
	name := rtcp.NewCNAMESourceDescription(s.out.SSRC, fmt.Sprintf("%08x", s.out.SSRC))
	if packet, err := rtcp.Marshal([]rtcp.Packet{report, name}); err == nil {
		s.rtcp.send(s.cipher.sealReport(packet))
	}
}
