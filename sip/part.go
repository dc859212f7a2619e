package sip

// The names of RFC 8147, for those who write or check a Part.
const (
	MSDType        = msdType
	ControlType    = controlType
	MSDPurpose     = infoPackage // also the name of the INFO package
	ControlPurpose = dataPrefix + "Control"
)

// Part is a body part as it is on the wire. It is for test equipment, which must see and send what Data would put right.
type Part struct {
	Type        string
	ID          string // the Content-ID without its brackets, or "" for none
	Disposition string
	Purpose     string // of the Call-Info that names it, or "" if none does
	Content     []byte
	Base64      bool // it came so, and Content has been decoded
}

// Parts returns all parts of the INVITE's body. Their types and purposes are in lower case.
func (in *Incoming) Parts() (parts []Part) {
	purposes := new(Data).readReferences(in.req)
	for _, p := range splitBody(in.req).Found {
		parts = append(parts, Part{p.MediaType, p.ID, p.Disposition, purposes[p.ID], p.Content, p.Base64})
	}
	return parts
}
