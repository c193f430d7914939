package tally

// DenialLost is the warning of every step that can drop an ACL, for one that denies.
const DenialLost = "a dropped ACL denied a user or a group what the mode alone allows, so they gain access"
