package sip

// These media types and Call-Info purposes of RFC 8147 are for programs that build or check a [Part].
const (
	MSDType        = msdType
	ControlType    = controlType
	MSDPurpose     = infoPackage // also the name of the INFO package
	ControlPurpose = dataPrefix + "Control"
)

// A Part is a body part as it is on the wire. It is meant for test equipment,
// which must be able to see and to send the mistakes that [Data] corrects.
type Part struct {
	Type        string
	ID          string // the Content-ID without its brackets, or "" for none
	Disposition string
	Purpose     string // the purpose in the Call-Info header that refers to the part, or "" for none
	Content     []byte
	Base64      bool // the part was received in base64, and Content has been decoded
}

// Parts returns all parts of the INVITE's body. Their types and purposes are in lower case.
func (in *Incoming) Parts() (parts []Part) {
	references := new(Data).readReferences(in.req)
	for _, p := range splitBody(in.req).Found {
		parts = append(parts, Part{p.MediaType, p.ID, p.Disposition, references.purposeOf(p), p.Content, p.Base64})
	}
	return parts
}
