package modem

// receiver hears push messages and uplinks, for a PSAP or a Monitor.
type receiver struct {
	listener
	notices notices

	hunting       bool // an uplink may begin
	stale         bool // an uplink that we gave up may still be on the line
	transfer      *transfer
	lastDecoded   preamble // the origin of the latest transfer whose payload is in
	strayFragment preamble // a fragment heard outside any transfer
	unclassified  preamble // a preamble whose message could not be told
	lastEcho      preamble // of the latest downlink message heard; its successors may be garbled, but keep its beat

	finder    echoFinder
	canceller *canceller // nil while the stream has no echo of the downlink
	cleaned   Frame

	onset   onset
	toneEnd Sample // of the last pure frame of a sync frame's tone, until salvagePush has looked behind it

	runOn        runOn
	overrunning  bool // an uplink whose payload is in has gone on beyond its last version
	pushes       messageClock
	pushReported bool   // this run of push messages has been reported
	modemUntil   Sample // until here the stream is a modem's, though no transfer is followed
}

func (r *receiver) reset(t *Tables) {
	*r = receiver{notices: r.notices[:0]}
	const watchFrames = 10
	r.listener.reset(t, watchFrames)
}

// hunt sets whether an uplink may begin, and drops any that is under way.
func (r *receiver) hunt(on bool) {
	r.hunting = on
	r.stale = r.transfer != nil && r.transfer.attempt != nil
	r.transfer = nil
	r.lastDecoded = preamble{}
	if on {
		r.history.retain(huntingFrames)
		r.runOn.expect(r.tables, r.history.end()) // the whole hunt may pass without a frame
	} else {
		r.history.retain(listeningFrames)
	}
}

// receive takes a frame, and returns the control message that it completed, if any.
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

// classify decides whether a preamble begins a control message or an uplink.
func (r *receiver) classify(p preamble) (heard Notice, ok bool) {
	control := r.tables.readControl(&r.history, p.end, p.sign())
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

// countPush reports a vehicle's request after two preambles with the same timing.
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

func (r *receiver) begin(origin preamble, mode Mode) {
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
		r.transfer.attempt = nil // it is followed to its end, but its payload is not given twice
		r.transfer.resumed = true
		return
	}
	r.notices.add(Notice{Kind: Synced, At: origin.end - syncSamples, Mode: mode, Inverted: origin.sign() < 0})
}

// abandonIfHopeless ends the transfer if it has no future. An attempt that is running or due gets its chance first.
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

// abandon drops the transfer. The fault counts only if its payload is not in.
func (r *receiver) abandon(fault Fault) {
	x := r.transfer
	r.transfer = nil
	r.stale = true
	if x.resumed {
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

// finish takes an attempt back, and reports whether it brought the payload.
func (r *receiver) finish(a *Attempt) bool {
	x := r.transfer
	if x == nil || x.attempt != a || !x.running {
		return false
	}
	payload := x.finish()
	if payload == nil {
		return false
	}
	x.misses = 0
	r.lastDecoded = x.origin
	r.notices.add(Notice{Kind: Received, At: r.history.end(), Payload: payload, Mode: x.mode, Progress: x.progress})
	return true
}
