/* Puts the RecipientInfos of a CMS object into a report. */
#pragma once

#include "cli/describe/report.h"
#include "cms/syntax/object.h"

void cli_describe_recipients(CliReport *layer, const CmsObject *object);
