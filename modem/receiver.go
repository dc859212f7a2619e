package modem

// receiver receives push messages and uplinks, for a PSAP or a Monitor.
type receiver struct {
	listener
	notices notices

	hunting       bool // the receiver is looking for an uplink, and will decode it
	stale         bool // the vehicle may still be sending an uplink that we gave up
	transfer      *transfer
	lastDecoded   preamble // the origin of the latest transfer whose payload was received
	strayFragment preamble // a fragment that was found outside any transfer
	unclassified  preamble // a preamble that began neither a clear message nor a clear uplink
	// lastEcho is the preamble of the latest downlink message in the stream. Later messages may be garbled,
	// but they keep its timing.
	lastEcho preamble

	finder    echoFinder
	canceller *canceller // nil while the stream has no echo of the downlink
	cleaned   Frame

	onset onset
	// toneEnd is the end of the last frame that had the pure tone of a sync frame. It is zero again once
	// salvagePush has examined what follows the tone.
	toneEnd Sample

	runOn        runOn
	overrunning  bool // the payload was received, and the uplink continues beyond its last version
	pushes       messageClock
	pushReported bool   // this run of push messages has been reported
	modemUntil   Sample // up to here the stream counts as modem signal, even without a transfer
	ownEchoUntil Sample // up to here a push message may be the echo of our own message
}

func (r *receiver) reset(t *Tables) {
	*r = receiver{notices: r.notices[:0]}
	const watchFrames = 10
	r.listener.reset(t, watchFrames)
}

// hunt sets whether the receiver looks for an uplink. In either case it drops the transfer that is under way.
func (r *receiver) hunt(on bool) {
	r.hunting = on
	r.stale = r.transfer != nil && r.transfer.attempt != nil
	r.transfer = nil
	r.lastDecoded = preamble{}
	if on {
		r.history.retain(huntingFrames)
		r.runOn.expect(r.tables, r.history.end()) // receive does this too, but no frame may arrive during the hunt
	} else {
		r.history.retain(listeningFrames)
	}
}

// receive processes a frame, and returns the control message that the frame completed, if any.
func (r *receiver) receive(in *Frame, lost Loss) (heard Notice, ok bool) {
	wantsFragments := r.hunting || r.runOn.isPossibleAt(r.history.end())
	p, found := r.listen(r.withoutEcho(in, lost), lost, wantsFragments)
	if found && !r.isEchoResidue(p) {
		heard, ok = r.classify(p)
	}
	if p, control, salvaged := r.salvagePush(); salvaged {
		r.countPush(p, control)
		heard = Notice{Kind: Heard, At: p.end - syncSamples, Message: Push, Inverted: control.inverted}
		ok = true
	}
	if r.onset.observe(in) && r.transfer == nil {
		r.toneEnd = r.history.end()
	}
	if r.overrunning && r.history.end() > r.modemUntil {
		r.overrunning = false
		r.notices.add(Notice{Kind: UplinkStopped, At: r.history.end()})
	}
	if !wantsFragments {
		return heard, ok
	}
	if r.hunting {
		r.findEcho()
		r.runOn.expect(r.tables, r.history.end())
	}
	fragment, seen := r.loneFragment()
	if !seen || r.isEchoResidue(fragment) {
		fragment = preamble{}
	}
	if r.runOn.continuesWith(fragment) {
		r.modemUntil = max(r.modemUntil, fragment.end+r.runOn.muteTime)
	}
	if r.transfer != nil {
		r.transfer.follow(&r.history, fragment)
		if r.transfer.tentative && r.transfer.support > fragmentScore {
			r.announce()
		}
		r.abandonIfHopeless()
	} else if r.hunting {
		r.rescue(fragment)
	}
	return heard, ok
}

// suspectsModem reports whether the stream seems to carry a modem signal, apart from any transfer.
func (r *receiver) suspectsModem() bool {
	return r.onset.framesLeft > 0 || r.pending.sum != 0 || r.history.end() < r.modemUntil
}

func (r *receiver) findEcho() {
	if r.canceller != nil {
		return
	}
	if pair, found := r.finder.find(r.tables, &r.history, r.best); found {
		r.canceller = newCanceller(r.tables, &r.history, pair)
	}
}

func (r *receiver) withoutEcho(in *Frame, lost Loss) *Frame {
	if r.canceller == nil {
		return in
	}
	r.cleaned = *in
	if !r.canceller.cancel(&r.cleaned, lost, r.history.end()) {
		r.canceller = nil
		r.finder = echoFinder{}
	}
	return &r.cleaned
}

func (r *receiver) isEchoResidue(p preamble) bool {
	return r.canceller != nil && r.canceller.isResidue(p)
}

// classify decides whether a preamble begins a control message or an uplink. It returns the notice of a control
// message, and begins the transfer of an uplink.
func (r *receiver) classify(p preamble) (heard Notice, ok bool) {
	control := r.recognizePush(r.tables.readControl(&r.history, p.end, p.sign()))
	mode, announced := r.announcedMode(p)
	mayBeUplink := !control.likely() && !r.continuesEcho(p)
	if mayBeUplink && announced && r.dataFollows(p) {
		switch {
		case !r.hunting:
			// The uplink answers a START that has stopped. The vehicle sends until it misses the downlink.
			r.modemUntil = p.end + (maxFailedChecks+1)*messageSamples
			r.runOn.follow(r.tables, p, mode)
		case r.transfer == nil || r.transfer.yieldsTo(p):
			r.begin(p, mode)
		}
		return Notice{}, false
	}
	if mayBeUplink && p.sign()*r.tables.head.match(&r.history, p.end).score() > expectedScore {
		r.unclassified = p
	}
	if !control.legible() || !control.reliable() && !announced {
		return Notice{}, false
	}
	if control.message == Push {
		r.countPush(p, control)
	} else if control.likely() {
		r.lastEcho = p
	}
	return Notice{Kind: Heard, At: p.end - syncSamples, Message: control.message, Inverted: control.inverted}, true
}

// continuesEcho reports whether p has the timing of the latest downlink message, and is not much louder.
func (r *receiver) continuesEcho(p preamble) bool {
	clock := messageClock{last: r.lastEcho.end}
	off, _ := clock.offBy(p.end)
	return r.lastEcho.sum != 0 && abs(off) <= maxSlip && abs(p.level()) < 1.5*abs(r.lastEcho.level())
}

// countPush counts a push message. It reports the vehicle's request once for each run: after three preambles
// with the same timing, or after two if the second message is reliable.
func (r *receiver) countPush(p preamble, control reading) {
	r.modemUntil = p.end + messageSamples + r.watch + FrameSamples
	if _, messages := r.pushes.offBy(p.end); messages > 3 {
		r.pushReported = false
	}
	r.pushes.observe(p.end)
	certain := r.pushes.count > 2 || r.pushes.count == 2 && control.reliable()
	if certain && !r.pushReported {
		r.pushReported = true
		r.notices.add(Notice{Kind: Initiated, At: r.history.end(), Inverted: control.inverted})
	}
}

// begin starts a transfer for the uplink whose preamble is origin.
func (r *receiver) begin(origin preamble, mode Mode) {
	// A vehicle that hears START may stop in the middle of a push message. That message has no data field, and
	// the sound that follows it looks like an uplink's data.
	tentative := r.transfer == nil && r.continuesPushes(origin)
	if r.transfer != nil {
		r.abandon(Restarted)
	}
	r.overrunning = false
	r.strayFragment = preamble{}
	r.unclassified = preamble{}
	r.runOn.follow(r.tables, origin, mode)
	r.transfer = newTransfer(r.tables, &r.history, origin, mode)
	wasOnlyStalled := r.lastDecoded.sum != 0 && abs(origin.end-r.lastDecoded.end) <= maxSlip
	if wasOnlyStalled {
		r.transfer.attempt = nil // follow the uplink to its end, but do not report its payload twice
		r.transfer.resumed = true
		return
	}
	r.transfer.tentative = tentative
	if !tentative {
		r.announce()
	}
}

// continuesPushes reports whether p has the timing of the vehicle's next push message.
func (r *receiver) continuesPushes(p preamble) bool {
	off, messages := r.pushes.offBy(p.end)
	return r.pushes.count > 0 && abs(off) <= maxSlip && messages <= 3
}

// announce reports that the transfer has begun.
func (r *receiver) announce() {
	x := r.transfer
	x.tentative = false
	r.notices.add(Notice{Kind: Synced, At: x.origin.end - syncSamples, Mode: x.mode, Inverted: x.origin.sign() < 0})
}

// abandonIfHopeless drops the transfer if it has ended or can no longer succeed. It waits for an attempt that
// is running, and after the last version also for an attempt that is due.
func (r *receiver) abandonIfHopeless() {
	x := r.transfer
	slots, _ := x.slots()
	switch {
	case x.running:
	case x.misses >= maxMisses, x.attempt == nil && x.misses > 0:
		r.abandon(SyncLost)
	case x.inferred && x.attempt != nil && x.tried >= maxInferredVersions*versionSlots:
		r.abandon(SyncLost)
	case x.exhausted() && (x.attempt == nil || x.tried == slots):
		r.abandon(VersionsExhausted)
	}
}

// abandon drops the transfer. It reports the fault only if the payload has not been received.
func (r *receiver) abandon(fault Fault) {
	x := r.transfer
	r.transfer = nil
	r.stale = true
	if x.resumed || x.tentative {
		return
	}
	if x.attempt == nil {
		r.overrunning = fault == VersionsExhausted
		if !r.overrunning {
			r.notices.add(Notice{Kind: UplinkStopped, At: r.history.end()})
		}
		return
	}
	slots, _ := x.slots()
	x.progress.Versions = float64(slots) / versionSlots
	r.notices.add(Notice{Kind: Failed, At: r.history.end(), Fault: fault, Mode: x.mode, Progress: x.progress})
}

func (r *receiver) dueAttempt() *Attempt {
	if r.transfer == nil {
		return nil
	}
	return r.transfer.dueAttempt()
}

// finish applies the result of an attempt, and reports whether the attempt found the payload.
func (r *receiver) finish(a *Attempt) bool {
	x := r.transfer
	if x == nil || x.attempt != a || !x.running {
		return false
	}
	payload := x.finish()
	if payload == nil {
		return false
	}
	if x.tentative {
		r.announce()
	}
	x.misses = 0
	r.lastDecoded = x.origin
	r.notices.add(Notice{Kind: Received, At: r.history.end(), Payload: payload, Mode: x.mode, Progress: x.progress})
	return true
}
