package simulation

import (
	"fmt"
	"slices"
	"strconv"
	"time"
)

// rule is one of the referee's rules. docs/development.md states them under these numbers.
type rule int

const (
	nobodyIsLost rule = iota + 1
	peopleAreReached
	allIsRecorded
	privacy
	lossesAreReported
	figuresAgree
	nothingIsLeft
	theRightPeopleAreHeard
	ordersAreObeyed
)

// stepChecks judge each call at every step.
var stepChecks = []func(*referee, *call){
	waitsNoLongerThanStated,
	everyoneHearsTheOthers,
	operatorHearsThePartyRing,
	holdIsNeverSilent,
}

// statusChecks judge the status of a call once a second, while it has a party or is parked.
var statusChecks = []func(*referee, *call, *record){
	statusHasTheParties,
	interpreterIsNoOperator,
	holdLastsUntilItsEnd,
	onlyTheOperatorHearsRinging,
	partiesGetTheirKeys,
}

// auditChecks judge what the node shows of its live calls, at random intervals.
var auditChecks = []func(*referee, *audit){
	listHasTheLiveCalls,
	listKnowsWhoWaits,
	metricsAgreeWithTheList,
	queueIsInOrderOfAge,
	pageOffersWhatMayBePickedUp,
}

// recordChecks judge each call's record in the end.
var recordChecks = []func(*referee, *call, *record){
	endsFlaggedUnlessHelped,
	endsFlaggedIfNobodyHadTheCaller,
	keepsItsFlag,
	cutsNoConversation,
	cutsNoParty,
	attendedPartyTakesOver,
	interpreterNeverHadTheCaller,
	hasEveryMSD,
	hasOnlyItsOwnData,
	showsTheNewestMSD,
	acknowledgesTheMSDOfAReINVITE,
	hasAllThatWasTyped,
	hearsWhatWasAgreed,
	reportsBlockedAudio,
	recordsWhetherAPersonWasReached,
	namesWhoAnswered,
	doesNotWarnOfANewPosition,
	hasEndedItsLegs,
}

// finalChecks judge the whole node in the end.
var finalChecks = []func(*referee, *audit){
	eachInviteHasOneRecord,
	floodsNoBusyPBX,
	statisticsAgreeWithTheList,
	noDialogIsLeft,
	noPortIsLeft,
	noGoroutineIsLeft,
	logHasNoErrors,
}

// referee judges the node by its packets, its API and its metrics. It never reads a call's state.
type referee struct {
	world  *world
	ladder ladder

	callOfDialog map[string]*call // by Call-ID
	legOfDialog  map[string]*leg
	callOfRecord map[recordID]*call
	// recordOfDialog has a leg's dialog as soon as the node sends the INVITE, although that INVITE may never reach the PBX.
	recordOfDialog map[string]recordID
	partyOfDialog  map[string]*party

	nextAudit  time.Duration
	goroutines int // how many the node had before its first call
	violations []violation
	// withCalls is the time in which any call was up.
	withCalls time.Duration
	// longestWait is the longest that a caller has heard nobody while a person was free.
	longestWait time.Duration
	// excused counts the calls that ended unflagged, for each of the lies that the node cannot detect.
	excused map[string]int
}

// violation is a breach of a rule. Its call is nil if the breach concerns the whole node.
type violation struct {
	rule   rule
	call   *call
	at     time.Duration
	format string
	text   string
}

// audit is what the node shows at one moment.
type audit struct {
	list    []record
	metrics metrics
}

func newReferee(w *world) *referee {
	return &referee{
		world:          w,
		callOfDialog:   map[string]*call{},
		legOfDialog:    map[string]*leg{},
		callOfRecord:   map[recordID]*call{},
		recordOfDialog: map[string]recordID{},
		partyOfDialog:  map[string]*party{},
		excused:        map[string]int{},
	}
}

// fail records a violation, once for each call and format.
func (r *referee) fail(broken rule, c *call, format string, args ...any) {
	if !slices.ContainsFunc(r.violations, func(v violation) bool { return v.call == c && v.format == format }) {
		r.violations = append(r.violations, violation{broken, c, r.world.now, format, fmt.Sprintf(format, args...)})
	}
}

// begin records the state of a node that has just started.
func (r *referee) begin() {
	r.world.node.metrics() // This opens the HTTP connection, whose goroutines stay.
	r.goroutines = goroutinesOfThisBubble()
}

// watch is called at each step, while the node is at rest.
func (r *referee) watch() {
	w := r.world
	anyUp := false
	for _, c := range w.calls {
		if c.isUp() {
			anyUp = true
			r.watchStatus(c)
			for _, check := range stepChecks {
				check(r, c)
			}
		}
	}
	if anyUp {
		r.withCalls += step
	}
	if !anyUp || w.now < r.nextAudit {
		return
	}
	const auditInterval = 20 * time.Second
	r.nextAudit = w.now + time.Second + time.Duration(w.random.Int64N(int64(auditInterval)))
	shown := &audit{w.node.list("only=live"), w.node.metrics()}
	for _, check := range auditChecks {
		check(r, shown)
	}
}

func (r *referee) watchStatus(c *call) {
	b := &c.books
	if r.world.now < b.nextLook || !b.mayBeParked() && len(c.presentParties()) == 0 {
		return
	}
	b.nextLook = r.world.now + time.Second
	rec := r.world.node.detail(b.record)
	b.learnWhoTookOver(rec)
	for _, check := range statusChecks {
		check(r, c, rec)
	}
	b.learnEndOfHold(rec)
}

// lookAt reads a call's record, and learns from it what no packet shows.
func (r *referee) lookAt(c *call) *record {
	rec := r.world.node.detail(c.books.record)
	c.books.learnWhoTookOver(rec)
	c.books.learnEndOfHold(rec)
	return rec
}

// conclude reads the records, once all calls should have ended.
func (r *referee) conclude() {
	w := r.world
	shown := &audit{w.node.list(""), w.node.metrics()}
	for _, listed := range shown.list {
		if c := r.callOf(&listed); c != nil && !c.isStrayMSD(&listed) {
			c.books.record = listed.ID
			c.books.detail = r.lookAt(c)
		}
	}
	for _, c := range w.calls {
		if c.books.detail == nil {
			continue
		}
		for _, check := range recordChecks {
			check(r, c, c.books.detail)
		}
	}
	for _, check := range finalChecks {
		check(r, shown)
	}
}

// callOf returns the call that a record belongs to, or nil.
func (r *referee) callOf(listed *record) *call {
	if listed.CallBackOf != "" {
		return r.callOfRecord[listed.ID]
	}
	return r.callOfDialog[listed.SIPCallID]
}

func (r *referee) learnRecord(c *call, id recordID) {
	c.books.record = id
	r.callOfRecord[id] = c
}

// nodeSent observes each SIP message as it leaves the node.
func (r *referee) nodeSent(to *agent, m *message) {
	callID := m.Header("Call-ID")
	id := recordID(m.Header("X-eCall-Id"))
	c := r.callOfDialog[callID]
	l := r.legOfDialog[callID]
	if at := r.world.directory.pbxAt(to); at != nil && m.Name() == "INVITE" && m.tag("To") == "" && r.recordOfDialog[callID] == "" {
		r.contactIsRung(at, m)
	}
	if p := r.partyOfDialog[callID]; p != nil {
		r.tellsAPartyNoSecret(p, m)
	}
	if c == nil && id != "" {
		r.recordOfDialog[callID] = id
	}
	r.noteMessage(to, "<-", m)
	if c != nil {
		c.phone.learnNodesKey(m.Body)
	}
	switch name := m.Name(); {
	case c != nil && name == "200 INVITE":
		c.books.nodeAnswered(m.Body)
		if id != "" {
			r.learnRecord(c, id)
		}
	case l != nil && name == "200 INVITE":
		l.books.nodeAnswered(m.Body)
		l.books.wasHeld = l.books.wasHeld || l.books.heldAtNode
	case c != nil && name == "BYE":
		c.books.byeAwaitsResponse = true
		r.noteBye(c)
	case l != nil && (name == "BYE" || name == "CANCEL"):
		r.nodeHungUp(l)
	}
}

func (r *referee) nodeHungUp(l *leg) {
	c := l.call()
	hadCaller := l.books.lastCaller > 0
	if c != nil && hadCaller && c.books.onlyLeg() == l && !c.books.partyMayReplace(l) {
		c.books.cutOffAt = min(c.books.cutOffAt, r.world.now)
	}
	if l.isUp() && l.books.speaksFor(r.world.now) > time.Second && len(r.world.cast.linkTraits) == 0 {
		l.books.wasCutOff = true
	}
	l.books.noteEndAtNode()
}

// nodeGot observes each SIP message as it reaches the node.
func (r *referee) nodeGot(from *agent, m *message) {
	callID := m.Header("Call-ID")
	r.noteMessage(from, "->", m)
	if c := r.callOfDialog[callID]; c != nil {
		r.nodeGotFromCaller(c, m)
	}
	switch l := r.legOfDialog[callID]; {
	case l == nil:
	case m.Name() == "BYE":
		l.books.farEndHungUp()
	case m.Name() == "INVITE" && m.Header("Replaces") != "":
		l.books.replacedAt = min(l.books.replacedAt, r.world.now)
	case m.Name() == "REFER" && !l.books.nodeEnded:
		l.books.referOnItsWay = false
	case m.Name() == "200 INVITE":
		l.books.noteAnswer()
	case m.method() == "INVITE" && m.status()/100 == 1:
		l.books.ringArrived = true
	}
}

// lateMSDLimit is for how long after a BYE the node must still record an MSD of that dialog.
const lateMSDLimit = 30 * time.Second

func (r *referee) nodeGotFromCaller(c *call, m *message) {
	b := &c.books
	if m.Name() == "INVITE" && b.invitedAt == never {
		b.invitedAt = r.world.now
	}
	b.answerArrived = b.answerArrived || m.Name() == "200 INVITE"
	b.ackArrived = b.ackArrived || m.Name() == "ACK"
	messageID, err := strconv.ParseUint(m.Header(msdHeader), 10, 8)
	if err == nil && (b.byeAt == never || b.within(lateMSDLimit, b.byeAt)) {
		b.expectInRecord(uint8(messageID))
	}
	if m.method() == "BYE" { // This is the trunk's own BYE, or its response to the node's BYE.
		b.byeAwaitsResponse = false
		r.noteBye(c)
	}
}

func (r *referee) noteBye(c *call) {
	if c.books.byeAt == never {
		c.books.noteEnding()
		c.books.byeAt = r.world.now
	}
}

func (r *referee) noteMessage(peer *agent, arrow string, m *message) {
	callID := m.Header("Call-ID")
	c := r.callOfDialog[callID]
	record := r.recordOfDialog[callID]
	name := peer.name
	if l := r.legOfDialog[callID]; l != nil {
		record = l.record
		name += " " + l.name
	}
	text := fmt.Sprintf("%s %s node: %s", name, arrow, m.Name())
	for _, header := range []string{"Reason", msdHeader, "Replaces", "Refer-To"} {
		if value := m.Header(header); value != "" {
			text += ", " + header + ": " + value
		}
	}
	r.ladder.add(r.world.now, c, record, text)
}
