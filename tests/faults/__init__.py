"""The fault run: numbered mail from many clients goes through Postfix while things break, and is audited."""
