"""The fault run: many clients send numbered mail through Postfix while parts break.

An audit checks the result.
"""
