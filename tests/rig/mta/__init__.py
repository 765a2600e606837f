"""Private Postfix and Sendmail sites on loopback, and the SMTP and milter clients that send mail."""
